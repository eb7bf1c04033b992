import { ProtocolError, STREAM_CREDIT } from './wire.ts';

/** Less than the channel's credit, so that one download never makes a small reply wait for that. */
const MAX_WINDOW_BYTES = 1536 * 1024;

/** The bytes by which all windows of one channel together may outgrow their first size. */
export interface WindowPool {
  free: number;
}

export const createWindowPool = (): WindowPool => ({ free: 32 * 1024 * 1024 });

/**
 * How much the other end may send on one stream. The window widens while its reader keeps up, to fill a long link.
 * Only that widening is shared between streams, so stalled readers can never stop another stream.
 */
export class ReceiveWindow {
  readonly #pool: WindowPool;
  #size = STREAM_CREDIT;
  #left = STREAM_CREDIT;
  #consumed = 0;

  constructor(pool: WindowPool) {
    this.#pool = pool;
  }

  receive(bytes: number): void {
    this.#left -= bytes;
    if (this.#left < 0) throw new ProtocolError('data was sent without credit');
  }

  /** Returns the credit to grant, which is 0 until it is worth a frame. */
  consume(bytes: number): number {
    this.#consumed += bytes;
    if (this.#consumed * 4 < this.#size) return 0;
    // A fraction of what is free, so that some is left for streams that come later.
    const share = Math.min(MAX_WINDOW_BYTES, STREAM_CREDIT + (this.#pool.free >> 3));
    const growth = Math.max(0, Math.min(this.#size, share - this.#size));
    const credit = this.#consumed + growth;
    this.#pool.free -= growth;
    this.#size += growth;
    this.#left += credit;
    this.#consumed = 0;
    return credit;
  }

  close(): void {
    this.#pool.free += this.#size - STREAM_CREDIT;
  }
}
