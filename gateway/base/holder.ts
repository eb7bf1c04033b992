/** Anything that keeps bytes in memory, and can be made to let go of them. */
export interface Holder {
  /** A WebSocket with next to nothing on its way. To be still is what that is for. */
  readonly isAtRest?: boolean;
  /** The visitor's address or /64, or `TABS`. */
  readonly owner: string;
  /** An estimate, with the objects that go with the bytes. */
  readonly heldBytes: number;
  /** When it began, or last moved more than a trickle. */
  readonly stillSince: number;
  /** It is passing on a long body, and so would fill a wider window. */
  readonly isStreaming?: boolean;
  drop(): void;
}

/** The owner of whatever has shown a key, or belongs to another node. */
export const TABS = 'tabs';

/** Less than this does not count as moving, so a byte now and then is no disguise. */
const TRICKLE_BYTES = 4096;

/** Tells when something last moved. */
export class Progress {
  stillSince = Date.now();
  bytes = 0;
  #bytesThen = 0;

  add(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes - this.#bytesThen < TRICKLE_BYTES) return;
    this.#bytesThen = this.bytes;
    this.stillSince = Date.now();
  }

  get isStreaming(): boolean {
    return this.bytes > 8 * TRICKLE_BYTES && Date.now() - this.stillSince < 5000;
  }
}

/** The most that a WebSocket at rest holds. */
export const RESTING_BYTES = 4096;
