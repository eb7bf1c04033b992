import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HeaderLines } from '../../client-lib/protocol/wire.ts';
import type { Caller } from './caller.ts';

export type Incoming = IncomingMessage & { visit?: Visit; upgrade?: boolean };
export type Outgoing = ServerResponse;

export interface Visit {
  incoming: Incoming;
  outgoing: Outgoing;
  caller: Caller;
  target: string;
  /** As sent, less the forwarding headers. */
  headers: HeaderLines;
  /** Another gateway has passed it on. */
  isFromNode?: boolean;
}

/** What the routes of the gateway's own host are given. */
export interface SiteEnv {
  Bindings: { visit: Visit };
}

export type RequestListener = (incoming: Incoming, outgoing: Outgoing) => void;

export type VisitListener = (visit: Visit) => void;
