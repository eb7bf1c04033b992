import type { Stream } from '../../client-lib/protocol/stream.ts';
import type { Bytes } from '../../client-lib/protocol/wire.ts';
import { noteRelayed } from '../base/buffer-gc.ts';
import { ChunkQueue, detached } from '../relay/chunk-queue.ts';

/** Moves one direction's data from stream to stream, and grants credit only for what has left. */
export class Pump {
  hasEnded = false;
  readonly #from: Stream;
  readonly #to: Stream;
  readonly #onEnd: () => void;
  readonly #queue = new ChunkQueue();
  #isLastQueued = false;
  #blockedBytes: number | undefined;

  constructor(from: Stream, to: Stream, onEnd: () => void) {
    this.#from = from;
    this.#to = to;
    this.#onEnd = onEnd;
  }

  get heldBytes(): number {
    return this.#queue.length + this.#to.heldBytes;
  }

  push(chunk: Bytes, last: boolean): void {
    noteRelayed(chunk.length);
    this.#isLastQueued = last;
    if (this.#blockedBytes === undefined) this.#write(chunk.length > this.#to.credit ? detached(chunk) : chunk);
    else this.#queue.push(chunk);
  }

  onDrain(): void {
    if (this.#blockedBytes === undefined) return;
    this.#from.consumed(this.#blockedBytes);
    this.#blockedBytes = undefined;
    do this.#write(this.#queue.shift(Infinity));
    while (this.#blockedBytes === undefined && !this.#queue.isEmpty);
  }

  #write(chunk: Bytes): void {
    const last = this.#isLastQueued && this.#queue.isEmpty;
    if (!this.#to.write(chunk, last)) {
      this.#blockedBytes = chunk.length;
      return;
    }
    this.#from.consumed(chunk.length);
    this.hasEnded = last;
    if (last) this.#onEnd();
  }
}
