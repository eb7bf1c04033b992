import { ByteBuffer, NO_BYTES } from '../../client-lib/protocol/byte-buffer.ts';
import type { Bytes } from '../../client-lib/protocol/wire.ts';

const MIN_KEPT_BYTES = 16 * 1024;
/** A view may keep this much more alive than its own bytes. */
const SLACK_BYTES = 8 * 1024;

/** A chunk is a view of its whole batch, which it must not keep alive while it waits for a visitor. */
export const detached = (chunk: Bytes): Bytes =>
  chunk.buffer.byteLength - chunk.length > SLACK_BYTES ? Buffer.from(chunk) : chunk;

/** Bytes that wait for a visitor, at a cost in memory that stays near their length. Small chunks are copied together. */
export class ChunkQueue {
  length = 0;
  readonly #chunks: Bytes[] = [];
  readonly #tail = new ByteBuffer();

  get isEmpty(): boolean {
    return this.length === 0;
  }

  push(chunk: Bytes): void {
    this.length += chunk.length;
    if (chunk.length < MIN_KEPT_BYTES) this.#tail.append(chunk);
    if (chunk.length < MIN_KEPT_BYTES && this.#tail.length < MIN_KEPT_BYTES) return;
    if (this.#tail.length > 0) this.#chunks.push(detached(this.#tail.take()));
    if (chunk.length >= MIN_KEPT_BYTES) this.#chunks.push(detached(chunk));
  }

  /** The next bytes, at most `limit` of them, or none. */
  shift(limit: number): Bytes {
    const chunk = this.#chunks.shift() ?? (this.#tail.length > 0 ? this.#tail.take() : NO_BYTES);
    this.length -= Math.min(chunk.length, limit);
    if (chunk.length <= limit) return chunk;
    this.#chunks.unshift(chunk.subarray(limit));
    return chunk.subarray(0, limit);
  }
}
