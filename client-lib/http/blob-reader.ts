import { NO_BYTES } from '../protocol/byte-buffer.ts';
import type { Bytes } from '../protocol/wire.ts';

/** Large enough that opening slices costs a fast download nothing. Each opening notices a file that has changed. */
const MAX_SLICE_BYTES = 16 * 1024 * 1024;
const MAX_READING_AHEAD = 8;
/** A stream knows no credit, and a stalled one's last chunks stay held. So only a few, which have come far, get large ones. */
const SMALL_CHUNK_BYTES = 32 * 1024;
const LARGE_AFTER_BYTES = 4 * 1024 * 1024;
const MAX_WITH_LARGE_CHUNKS = 4;

/** Firefox reads little ahead, and would join slices of two versions of a file without an error. */
const keepsFileOpen = (): boolean => /Firefox/.test(globalThis.navigator?.userAgent);

/** The readers that are between two reads, the longest idle first. */
const idleReaders = new Set<BlobReader>();
const withLargeChunks = new Set<BlobReader>();

/**
 * Reads a Blob in slices, because its own stream runs megabytes ahead in Chromium. A slice is what the caller has room for,
 * and grows while the caller keeps coming back. All but the last few callers lose what was read ahead for them.
 */
export class BlobReader {
  /** The bytes that are yet to be handed out. */
  left: number;
  readonly #blob: Blob;
  #slice: ReadableStreamDefaultReader<Bytes> | undefined;
  #sliceBytes = 0;
  #leftAfterSlice = 0;
  #ahead = NO_BYTES;

  constructor(blob: Blob) {
    this.#blob = blob;
    this.left = blob.size;
  }

  /** Up to `room` bytes, as a view of a larger buffer, or `undefined` at the end. */
  async read(room: number): Promise<Bytes | undefined> {
    idleReaders.delete(this);
    while (this.#ahead.length === 0) {
      this.#slice ??= this.#openSlice(room);
      const { value } = await this.#slice.read();
      if (value) this.#ahead = value;
      else if (this.left !== this.#leftAfterSlice) throw new Error('The file changed while it was read.');
      else if (this.left === 0) return undefined;
      else this.#slice = undefined;
    }
    const chunk = this.#ahead.subarray(0, room);
    this.#ahead = this.#ahead.subarray(room);
    this.left -= chunk.length;
    if (!keepsFileOpen()) idleReaders.add(this);
    for (const reader of idleReaders) if (idleReaders.size > MAX_READING_AHEAD) reader.release();
    return chunk;
  }

  /** Drops what was read ahead. A later read goes on from the same place. */
  release(): void {
    idleReaders.delete(this);
    this.#slice?.cancel().catch(() => undefined);
    this.#slice = undefined;
    this.#sliceBytes = 0;
    this.#ahead = NO_BYTES;
  }

  #openSlice(room: number): ReadableStreamDefaultReader<Bytes> {
    const start = this.#blob.size - this.left;
    const wanted = Math.min(Math.max(room, this.#sliceBytes * 2), MAX_SLICE_BYTES);
    this.#sliceBytes = keepsFileOpen() ? this.left : Math.min(wanted, this.left);
    this.#leftAfterSlice = this.left - this.#sliceBytes;
    return this.#blob
      .slice(start, start + this.#sliceBytes)
      .stream()
      .getReader();
  }
}

/** Stands in for `blob.stream()`. `onUse` hears of each read, and of a cancel. */
export function streamOf(blob: Blob, onUse: () => void): ReadableStream<Bytes> {
  const reader = new BlobReader(blob);
  const source = {
    // Safari 16 has no byte streams.
    type: globalThis.ReadableByteStreamController && 'bytes',
    async pull(controller: ReadableByteStreamController): Promise<void> {
      onUse();
      withLargeChunks.delete(reader);
      const isLarge = blob.size - reader.left > LARGE_AFTER_BYTES && withLargeChunks.size < MAX_WITH_LARGE_CHUNKS;
      if (isLarge) withLargeChunks.add(reader);
      const chunk = await reader.read(isLarge ? Infinity : SMALL_CHUNK_BYTES).catch((error: unknown) => {
        withLargeChunks.delete(reader);
        throw error;
      });
      // A large chunk is all that was read ahead. A small one is copied, or it would keep the rest alive.
      if (chunk) return controller.enqueue(isLarge ? chunk : chunk.slice());
      withLargeChunks.delete(reader);
      controller.close();
      controller.byobRequest?.respond(0);
    },
    cancel(): void {
      onUse();
      withLargeChunks.delete(reader);
      reader.release();
    },
  };
  return new ReadableStream(source as UnderlyingByteSource, { highWaterMark: 0 });
}
