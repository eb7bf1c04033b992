import { ByteBuffer, NO_BYTES } from '../../client-lib/protocol/byte-buffer.ts';
import type { Bytes } from '../../client-lib/protocol/wire.ts';

const MIN_KEPT_BYTES = 16 * 1024;

/**
 * Bytes that wait for a visitor, at a cost in memory that stays near their length. A chunk is a view of its whole
 * batch, so only one that is a good part of that batch is kept as it is. Others are copied together.
 */
export class ChunkQueue {
  readonly #chunks: Bytes[] = [];
  readonly #tail = new ByteBuffer();

  get isEmpty(): boolean {
    return this.#chunks.length === 0 && this.#tail.length === 0;
  }

  push(chunk: Bytes): void {
    if (chunk.length < Math.max(MIN_KEPT_BYTES, chunk.buffer.byteLength / 6)) {
      this.#tail.append(chunk);
      return;
    }
    if (this.#tail.length > 0) this.#chunks.push(this.#tail.take());
    this.#chunks.push(chunk);
  }

  /** The next bytes, at most `limit` of them, or none. */
  shift(limit: number): Bytes {
    const chunk = this.#chunks.shift() ?? (this.#tail.length > 0 ? this.#tail.take() : NO_BYTES);
    if (chunk.length <= limit) return chunk;
    this.#chunks.unshift(chunk.subarray(limit));
    return chunk.subarray(0, limit);
  }
}
