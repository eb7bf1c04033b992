import { NO_BYTES } from '../../client-lib/protocol/byte-buffer.ts';
import type { Stream } from '../../client-lib/protocol/stream.ts';
import { CHUNK_BYTES } from '../http/held-bytes.ts';
import { uploadWasCut } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';

export interface UploadListener {
  onUploaded(bytes: number): void;
  /** All of it has gone to the app, or no more is wanted. */
  onUploadDone(): void;
  /** The visitor broke it off. */
  onOver(): void;
}

/** Passes a request's body to the app as fast as that takes it. It keeps the start, for as long as the app may not have the request. */
export class Upload {
  state: 'flowing' | 'paused' | 'done' = 'flowing';
  readonly #visit: Visit;
  readonly #stream: Stream;
  readonly #listener: UploadListener;
  readonly #maxKeptBytes: number;
  #kept: Buffer[] | undefined = [];
  #keptBytes = 0;

  constructor(visit: Visit, stream: Stream, maxKeptBytes: number, listener: UploadListener) {
    this.#visit = visit;
    this.#stream = stream;
    this.#listener = listener;
    this.#maxKeptBytes = maxKeptBytes;
  }

  get heldBytes(): number {
    return this.#kept ? this.#keptBytes : 0;
  }

  start(): void {
    const { incoming, readAhead } = this.#visit;
    this.#visit.readAhead = undefined;
    incoming.on('data', this.#onChunk).on('end', this.#onEnd);
    if (!readAhead) return;
    incoming.resume();
    for (const chunk of readAhead) this.#onChunk(chunk);
    if (incoming.readableEnded) this.#onEnd();
  }

  /** The app has taken what was waiting. */
  resume(): void {
    this.state = 'flowing';
    if (this.#visit.incoming.readableEnded) this.end();
    else this.#visit.incoming.resume();
  }

  /** Whatever more the visitor sends is read and dropped, so that its connection stays usable. */
  end(): void {
    if (this.state === 'done') return;
    this.state = 'done';
    this.#visit.incoming.resume();
    this.#listener.onUploadDone();
  }

  forgetStart(): void {
    this.#kept = undefined;
  }

  /** Leaves the body in the visit for another app to get, and says whether all that was read is still there. */
  rewind(): boolean {
    if (!this.#kept) return false;
    this.state = 'done';
    this.#visit.incoming.pause().off('data', this.#onChunk).off('end', this.#onEnd);
    this.#visit.readAhead = this.#kept;
    this.#visit.heldBytes += this.#keptBytes;
    return true;
  }

  readonly #onChunk = (chunk: Buffer): void => {
    if (this.state === 'done') return;
    this.#listener.onUploaded(chunk.length);
    this.#kept?.push(chunk);
    this.#keptBytes += chunk.length + CHUNK_BYTES;
    if (this.#keptBytes > this.#maxKeptBytes) this.forgetStart();
    if (this.#stream.write(chunk, false)) return;
    this.state = 'paused';
    this.#visit.incoming.pause();
  };

  readonly #onEnd = (): void => {
    if (uploadWasCut(this.#visit)) this.#listener.onOver();
    else if (this.#stream.write(NO_BYTES, true)) this.end();
  };
}
