import type { Bytes } from '../../client-lib/protocol/wire.ts';

/** Passes on to the visitor what follows an app's final head: a body, or WebSocket messages. */
export interface Responder {
  /** It is waiting for the visitor to read. */
  readonly writing: boolean;
  /** The app has sent all of the response. */
  readonly ended: boolean;
  /** What it keeps, beyond what it has handed to Node. */
  readonly heldBytes: number;
  write(chunk: Bytes, last: boolean): void;
  /** Ends the response so that the visitor can tell that it is not whole. */
  cut(isShutdown?: boolean): void;
  /** The same, but it sends nothing more and lets go of all at once. */
  drop(): void;
}

export interface ResponderListener {
  /** The visitor's connection has taken this many bytes. */
  onWritten(bytes: number): void;
  /** There is nothing more to pass on, either way. */
  onOver(): void;
}
