import { NO_BYTES } from '../../client-lib/protocol/byte-buffer.ts';
import type { Stream, StreamListener } from '../../client-lib/protocol/stream.ts';
import { type Bytes, ProtocolError } from '../../client-lib/protocol/wire.ts';
import type { App } from '../registry/app.ts';
import { noteRelayed } from '../relay/buffer-gc.ts';
import { ChunkQueue } from '../relay/chunk-queue.ts';
import { checkHead, MAX_INTERIM_HEADS } from '../relay/response-head.ts';
import type { ForwardedHead } from './node-channel.ts';

/** Moves one direction's data from stream to stream, and grants credit only for what has left. */
class Pump {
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

  push(chunk: Bytes, last: boolean): void {
    noteRelayed(chunk.length);
    this.#isLastQueued = last;
    if (this.#blockedBytes === undefined) this.#write(chunk);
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

/**
 * A request from another node, on its way to an app here. The visitor's node keeps the timeouts. The app's answer is
 * checked here, so that a tab which breaks a rule loses its own channel and not the node channel that others share.
 */
export class ForwardedRequest {
  readonly app: App;
  readonly #remote: Stream;
  readonly #local: Stream;
  readonly #upload: Pump;
  readonly #download: Pump;
  #onDone: (() => void) | undefined;
  #hasFinalHead = false;
  #interimHeads = 0;
  #responseIsWhole = false;

  constructor(remote: Stream, { name: _, ...head }: ForwardedHead, last: boolean, app: App, onDone: () => void) {
    this.app = app;
    this.#remote = remote;
    this.#onDone = onDone;
    app.traffic.requests++;
    app.traffic.inFlight++;
    this.#local = app.backend.open({ ...head, app: app.id }, !last, this.#appListener());
    this.#upload = new Pump(remote, this.#local, () => this.#finishIfWhole());
    this.#download = new Pump(this.#local, remote, () => this.#finishIfWhole());
    this.#upload.hasEnded = last;
  }

  onData(chunk: Bytes, last: boolean): void {
    this.app.traffic.bytesIn += chunk.length;
    this.#upload.push(chunk, last);
  }

  onDrain(): void {
    this.#download.onDrain();
  }

  end(code: string): void {
    const onDone = this.#onDone;
    if (!onDone) return;
    this.#onDone = undefined;
    this.#remote.reset(code);
    this.#local.reset('visitor-left');
    this.app.traffic.inFlight--;
    onDone();
  }

  #finishIfWhole(): void {
    if (this.#upload.hasEnded && this.#download.hasEnded) this.end('cancelled');
  }

  #appListener(): StreamListener {
    const onData = (chunk: Bytes, last: boolean): void => {
      if (!this.#hasFinalHead) throw new ProtocolError('data comes before the response head');
      this.app.traffic.bytesOut += chunk.length;
      this.#responseIsWhole = last;
      this.#download.push(chunk, last);
    };
    return {
      onData,
      onHead: (given, last) => {
        if (this.#hasFinalHead) throw new ProtocolError('a stream has two final heads');
        const head = checkHead(given, false);
        if (!head || (head.status < 200 && last)) return this.end('bad-response');
        this.#hasFinalHead = head.status >= 200 || head.status === 101;
        if (this.#hasFinalHead || ++this.#interimHeads <= MAX_INTERIM_HEADS)
          this.#remote.sendHead(JSON.stringify(head), false);
        if (last) onData(NO_BYTES, true);
      },
      onDrain: () => this.#upload.onDrain(),
      onReset: (code) => {
        // After a whole response, a reset only refuses the rest of the upload. What is queued must still go out.
        if (!this.#responseIsWhole) return this.end(code.slice(0, 64));
        this.#upload.hasEnded = true;
        this.#finishIfWhole();
      },
    };
  }
}
