import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { HeaderLines } from '../../client-lib/protocol/wire.ts';
import type { Caller } from './caller.ts';

export type Incoming = IncomingMessage & { visit?: Visit; upgrade?: boolean };
export type Outgoing = ServerResponse;

export interface Visit {
  incoming: Incoming;
  outgoing: Outgoing;
  caller: Caller;
  target: string;
  /** As sent, less the forwarding headers and the gateway's own cookies. */
  headers: HeaderLines;
  /** The id of the policy that has let it in, and who has signed in. */
  passed?: string;
  user?: string;
  /** Another gateway has passed it on. */
  isFromNode?: boolean;
  /** The memory that it takes, apart from what waits in its streams. Whoever gathers its body adds that. */
  heldBytes: number;
  /** While the relay has it, that answers for its memory in place of its connection. */
  isRelayed?: boolean;
  connection?: VisitConnection;
  /** The start of the body, where it was read for an app that never got it. */
  readAhead?: Buffer[];
}

/** As much of a visit as even a malformed request has. */
export type OpenRequest = Pick<Visit, 'incoming' | 'outgoing' | 'heldBytes' | 'isRelayed' | 'connection'>;

export interface VisitConnection {
  /** Tells the memory budget that bytes have come in. */
  note(bytes: number): void;
  /** It carries a tab's channel, and so must not go with a crowd of visitors. */
  spare(): void;
  /** It has become a WebSocket. */
  upgraded(webSocket: { readonly heldBytes: number }): void;
}

/** What the routes of the gateway's own host are given. */
export interface SiteEnv {
  Bindings: { visit: Visit };
}

/** HTTP/2 gives its `socket`, since its requests have only a stand-in, and any `fault` that it has found. */
export type RequestListener = (
  incoming: Incoming,
  outgoing: Outgoing,
  socket?: Socket,
  fault?: 'headers-too-large' | 'not-implemented',
) => void;

export type VisitListener = (visit: Visit) => void;
