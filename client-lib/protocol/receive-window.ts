import { MIN_STREAM_CREDIT, ProtocolError, STREAM_CREDIT } from './wire.ts';

/** Less than the channel's credit, so that one download never makes a small reply wait for that. */
const MAX_WINDOW_BYTES = 1536 * 1024;

export interface WindowPool {
  /** The bytes by which all windows of one channel together may outgrow the usual first size. */
  free: number;
  /** What this end has memory for, in each window. */
  affordable(): number;
}

export const createWindowPool = (affordable = (): number => Infinity): WindowPool => ({
  free: 16 * 1024 * 1024,
  affordable,
});

const widening = (size: number): number => Math.max(0, size - STREAM_CREDIT);

/**
 * How much the other end may send on one stream. The window widens while its reader keeps up, to fill a long link, and
 * narrows when memory is short. Only the widening is shared between streams, so stalled readers can never stop another.
 */
export class ReceiveWindow {
  readonly #pool: WindowPool;
  #size: number;
  /** Even where the window starts smaller, since the other end may be too old to heed that. */
  #left = STREAM_CREDIT;
  #consumed = 0;

  constructor(pool: WindowPool, size = STREAM_CREDIT) {
    this.#pool = pool;
    this.#size = size;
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
    const widened = Math.max(this.#size, Math.min(this.#size * 2, share));
    // Credit cannot be taken back, so a window narrows only by what is not granted again.
    const size = Math.max(MIN_STREAM_CREDIT, this.#size - this.#consumed, Math.min(widened, this.#pool.affordable()));
    const credit = this.#consumed + size - this.#size;
    this.#pool.free -= widening(size) - widening(this.#size);
    this.#size = size;
    this.#left += credit;
    this.#consumed = 0;
    return credit;
  }

  close(): void {
    this.#pool.free += widening(this.#size);
  }
}
