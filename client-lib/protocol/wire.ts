// Every constant and message of the wire. docs/protocol.md explains how they fit together.

export const PROTOCOL_VERSION = 1;

/** What this release's gateway can do beyond the first one's. An older gateway would ignore the fields that ask for it. */
export const FEATURES: readonly string[] = ['ifTaken', 'keep', 'protect'];

/** `keep: false` asks for nothing that an older gateway does not do. */
export const featuresFor = ({ ifTaken, keep, protect }: Claim): string[] =>
  Object.entries({ ifTaken, keep: keep || undefined, protect }).flatMap(([name, value]) =>
    value === undefined ? [] : name,
  );

export const SOCKET_PATH = '/_ba/socket';
export const POLL_PATH = '/_ba/poll';
export const BYE_PATH = '/_ba/bye';

export const Frame = { Control: 1, Head: 2, Data: 3, Reset: 4, Credit: 5, Ping: 6 } as const;
/** Added to the type of a head or data frame that ends its sender's half of the stream. */
export const LAST = 0x80;

/** The kinds of record in the data of a WebSocket's stream. */
export const SocketRecord = { Text: 1, Binary: 2, Close: 8 } as const;

export const BATCH_HEADER_BYTES = 16;
export const FRAME_HEADER_BYTES = 11;
/** A batch takes no further frame once it is this large. */
export const FULL_BATCH_BYTES = 256 * 1024;
export const MAX_DATA_BYTES = 128 * 1024;
/** The credit that each half of a stream starts with. */
export const STREAM_CREDIT = 128 * 1024;
/** The least that a stream is slowed down to. With less, a node of release 1.0.0 on the way would never grant more. */
export const MIN_STREAM_CREDIT = STREAM_CREDIT / 4;
/** Data waits while this many bytes are unacknowledged, so acknowledgements are the channel's credit. */
export const CHANNEL_CREDIT = 2 * 1024 * 1024;
/** A receiver with nothing to say still acknowledges after this many bytes. */
export const ACK_AFTER_BYTES = 64 * 1024;
/** A link that is silent for this many heartbeats is dead. */
export const SILENT_HEARTBEATS = 2.5;

/** A poll's body starts with the link's id and the poll's number. */
export const LINK_ID_BYTES = 16;
export const POLL_HEADER_BYTES = LINK_ID_BYTES + 6;
/** Stays under the 1 MiB that nginx accepts by default. */
export const MAX_POLL_BYTES = 1_000_000;

/** All request bodies that one end has to gather may together be this many times the limit for one. */
export const BODIES_AT_ONCE = 16;

export type Bytes = Uint8Array<ArrayBuffer>;
export type Transport = 'websocket' | 'long-poll';
/** Names and values in turn, one character for each byte. */
export type HeaderLines = string[];

export interface RequestHead {
  /** The id that the tab gave the app when it registered. */
  app: number;
  method: string;
  target: string;
  version: string;
  scheme: 'http' | 'https';
  host: string;
  address: string;
  port: number;
  headers: HeaderLines;
  /** The visitor asks for a WebSocket, which a 101 grants. */
  websocket?: true;
  /** Asks the response to start with only this much credit. The first release ignores it. */
  credit?: number;
  kept?: Kept;
  /** The verified e-mail address of a visitor who has signed in. */
  user?: string;
}

/** Of a request that the gateway has stored, and may deliver late or more than once. */
export interface Kept {
  /** The same in each attempt. */
  readonly id: string;
  /** When it reached the gateway, in milliseconds. */
  readonly receivedAt: number;
  /** Counts from 1. */
  readonly attempt: number;
}

export interface ResponseHead {
  status: number;
  /** Without it the visitor gets the usual text for the status. */
  statusText?: string;
  headers: HeaderLines;
}

/** The limits that the tab has to keep or enforce. */
export interface TabLimits {
  frameBytes: number;
  bufferedBodyBytes: number;
}

export interface Hello {
  type: 'hello';
  version: number;
  /** A secret that the tab made up. Whoever knows it owns the channel. */
  channel: string;
  /** Counts up, so that a hello which was held up on the way cannot replace a newer link. */
  attempt: number;
  key?: string;
  /** The last batch that the tab has. Present when it wants to resume. */
  received?: number;
  /** What the last welcome said, so that any of several gateways can find the channel. */
  node?: string;
}

export interface Welcome {
  type: 'welcome';
  /** The last batch that the gateway has. Absent when the channel starts afresh. */
  received?: number;
  /** Which of several gateways has the channel. */
  node?: string;
  /** Those that every node of a cluster has. The first release sends no list. */
  features?: readonly string[];
  heartbeatMs: number;
  limits: TabLimits;
}

/** The gateway refuses a hello or ends a channel. */
export interface Dismissal {
  type: 'dismissal';
  code: string;
  message: string;
  /** Whether a later hello may fare better. */
  retry: boolean;
}

/** What an app asks for: a path on the gateway's own host, a name, or else any name. */
export interface Claim {
  name?: string;
  path?: string;
  /** Without it, a taken name gets a number. */
  ifTaken?: 'fail' | 'wait';
  /** The options of `serve()`, which the gateway checks. */
  keep?: unknown;
  protect?: unknown;
}

export type TabMessage =
  | ({ type: 'register'; app: number } & Claim)
  | { type: 'unregister'; app: number }
  | { type: 'bye'; received?: number };

export type GatewayMessage =
  /** Sent again whenever the app's URL changes. `standby` is for one that waits for its name. */
  | { type: 'registered' | 'standby'; app: number; name: string; url: string }
  | { type: 'unregistered'; app: number }
  /** The app was not registered, or is no longer. */
  | { type: 'refused'; app: number; code: string; message: string; retry: boolean };

/** Why a tab gives up a stream. The gateway turns each into an answer for the visitor. */
export type TabResetCode = 'handler-failed' | 'body-too-large' | 'tab-busy' | 'no-such-app' | 'cancelled';

/** The gateway's own code for a stream that its tab is known not to have got, so that another may have it. */
export const NOT_DELIVERED = 'not-delivered';

/** An ordered, two-way pipe of bytes that may break at any time. Each transport provides one. */
export interface Link {
  readonly transport: Transport;
  listener: LinkListener;
  /** At the gateway: what waits in the link itself, and the news that its tab has been let in. */
  readonly unsentBytes?: number;
  onAdmitted?(): void;
  send(batch: Bytes): void;
  /** Ends the link without telling its listener. */
  close(): void;
}

export interface LinkListener {
  onBytes(bytes: Bytes): void;
  /** `left` is true when the other end is known to be gone for good. */
  onClose(left: boolean): void;
}

/** The other end broke a rule of the wire, which ends the channel. */
export class ProtocolError extends Error {
  override name = 'ProtocolError';
}
