import { NO_BYTES } from '../../client-lib/protocol/byte-buffer.ts';
import type { Stream, StreamListener } from '../../client-lib/protocol/stream.ts';
import { type Bytes, ProtocolError, type RequestHead } from '../../client-lib/protocol/wire.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import type { Occupant, Place } from '../base/capacity.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import { type Holder, Progress } from '../base/holder.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { countFailure } from '../http/failures.ts';
import type { App } from '../registry/app.ts';
import type { Admission } from '../relay/admission.ts';
import { checkHead, MAX_INTERIM_HEADS } from '../relay/response-head.ts';
import type { ForwardedHead } from './node-channel.ts';
import { Pump } from './pump.ts';

export interface ForwardingContext {
  admission: Admission;
  budget: MemoryBudget;
  failures: FailureCounts;
}

const REQUEST_BYTES = 4096;

export const headBytes = ({ target, headers }: RequestHead): number =>
  headers.reduce((sum, text) => sum + text.length + 32, REQUEST_BYTES + target.length);

/**
 * A request from another node, on its way to an app here. The visitor's node keeps the timeouts. The app's answer is
 * checked here, so that a tab which breaks a rule loses its own channel and not the node channel that others share.
 */
export class ForwardedRequest implements Holder, Occupant {
  readonly app: App;
  readonly owner: string;
  readonly #context: ForwardingContext;
  readonly #place: Place;
  readonly #headBytes: number;
  readonly #progress = new Progress();
  readonly #remote: Stream;
  readonly #local: Stream;
  readonly #upload: Pump;
  readonly #download: Pump;
  #onDone: (() => void) | undefined;
  #hasFinalHead = false;
  #interimHeads = 0;
  #responseIsWhole = false;

  constructor(
    remote: Stream,
    { name: _name, passed: _passed, ...head }: ForwardedHead,
    last: boolean,
    app: App,
    context: ForwardingContext,
    onDone: () => void,
  ) {
    this.app = app;
    this.#remote = remote;
    this.#onDone = onDone;
    this.owner = subscriberOf(head.address);
    this.#context = context;
    this.#place = context.admission.enter(app, this.owner, this);
    this.#headBytes = headBytes(head);
    context.budget.note(this.#headBytes);
    this.#local = app.backend.open({ ...head, app: app.id }, !last, this.#appListener());
    this.#upload = new Pump(remote, this.#local, () => this.#finishIfWhole());
    this.#download = new Pump(this.#local, remote, () => this.#finishIfWhole());
    this.#upload.hasEnded = last;
  }

  get heldBytes(): number {
    return this.#headBytes + this.#upload.heldBytes + this.#download.heldBytes;
  }

  get stillSince(): number {
    return this.#progress.stillSince;
  }

  get isStreaming(): boolean {
    return this.#progress.isStreaming || this.#download.heldBytes > 0;
  }

  get waitsForVisitor(): boolean {
    return (
      this.#download.heldBytes > 0 || (!this.#hasFinalHead && !this.#upload.hasEnded && this.#upload.heldBytes === 0)
    );
  }

  drop(): void {
    countFailure(this.#context.failures, 'memory-full', this.owner);
    this.end('memory-full');
  }

  displace(): void {
    this.end('too-many-requests');
  }

  onData(chunk: Bytes, last: boolean): void {
    this.app.traffic.bytesIn += chunk.length;
    this.#note(chunk);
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
    this.#context.admission.leave(this.app, this.#place);
    onDone();
  }

  #note({ length }: Bytes): void {
    this.#progress.add(length);
    this.#context.budget.note(length);
  }

  #finishIfWhole(): void {
    if (this.#upload.hasEnded && this.#download.hasEnded) this.end('cancelled');
  }

  #appListener(): StreamListener {
    const onData = (chunk: Bytes, last: boolean): void => {
      if (!this.#hasFinalHead) throw new ProtocolError('data comes before the response head');
      this.app.traffic.bytesOut += chunk.length;
      this.#note(chunk);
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
