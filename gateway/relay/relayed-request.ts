import { NO_BYTES } from '../../client-lib/protocol/byte-buffer.ts';
import { isPath } from '../../client-lib/protocol/names.ts';
import type { Stream, StreamListener } from '../../client-lib/protocol/stream.ts';
import { type Bytes, NOT_DELIVERED, ProtocolError, STREAM_CREDIT } from '../../client-lib/protocol/wire.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import { noteRelayed } from '../base/buffer-gc.ts';
import type { Occupant, Place } from '../base/capacity.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import { type Holder, Progress, RESTING_BYTES } from '../base/holder.ts';
import { countFailure, type FailureCode, sendFailure } from '../http/failures.ts';
import { bufferedBytes } from '../http/held-bytes.ts';
import { cut, hasLeft, hasRequestBody, isResponseSent, uploadHasArrived, writeInterimHead } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import type { App } from '../registry/app.ts';
import type { Admission } from './admission.ts';
import { visitHead } from './request-head.ts';
import type { Responder } from './responder.ts';
import { checkHead, MAX_INTERIM_HEADS } from './response-head.ts';
import { ResponseWriter } from './response-writer.ts';
import { type BridgeContext, type BridgeListener, SocketBridge } from './socket-bridge.ts';
import type { RelayStats } from './stats.ts';
import { Upload, type UploadListener } from './upload.ts';

export interface RequestContext extends BridgeContext {
  stats: RelayStats;
  failures: FailureCounts;
  admission: Admission;
  /** What the response may start with, if that is less than usual. */
  creditFor(visit: Visit): number | undefined;
  onUndelivered(visit: Visit, app: App, since: number): void;
  onDone(request: RelayedRequest): void;
}

/** What a request is waiting for. Each has a timeout of its own. */
type Awaiting =
  /** The visitor has gone. */
  | 'nothing'
  /** The response is out, and the app is not reading the rest of the upload. */
  | 'app-to-read'
  /** To send its body, or to read ours. */
  | 'visitor'
  | 'more-response'
  | 'reconnect'
  | 'response-head';

/** An app that has answered and then reads nothing for this long is taken to want no more of the upload. */
const UNREAD_UPLOAD_SECONDS = 3;

/** The reasons for a reset that have an answer of their own. Any other is a 502. */
const RESET_ANSWERS: readonly FailureCode[] = [
  'handler-failed',
  'body-too-large',
  'tab-busy',
  'no-such-app',
  'no-poller',
  'too-many-requests',
  'memory-full',
  'bad-response',
];

/** One visitor's request on its way to an app, and the response on its way back. */
export class RelayedRequest implements StreamListener, BridgeListener, UploadListener, Holder, Occupant {
  readonly id: number;
  readonly owner: string;
  readonly #context: RequestContext;
  readonly #place: Place;
  readonly #progress = new Progress();
  readonly #visit: Visit;
  readonly #app: App;
  readonly #stream: Stream;
  /** An app may answer first and read the body afterwards, so a request can outlast its response. */
  #state: 'open' | 'response-closed' | 'over' = 'open';
  #responder: Responder | undefined;
  readonly #upload: Upload | undefined;
  #interimHeads = 0;
  #movedAt = Date.now();
  readonly #startedAt: number;

  constructor(id: number, visit: Visit, app: App, context: RequestContext, since?: number) {
    this.id = id;
    this.#startedAt = since ?? this.#movedAt;
    this.owner = subscriberOf(visit.caller.address);
    this.#context = context;
    this.#visit = visit;
    this.#app = app;
    this.#place = context.admission.enter(app, this.owner, this);
    visit.isRelayed = true;
    const hasBody = hasRequestBody(visit);
    this.#stream = app.backend.open(
      Object.assign(visitHead(visit), { app: app.id, credit: context.creditFor(visit) }),
      hasBody || Boolean(visit.incoming.upgrade),
      this,
    );
    visit.outgoing.on('close', this.#onClose);
    // More than this leaves only on credit, which the app grants once it has the request. A node between grants some of its own.
    const maxKeptBytes = (app.backend.transport === 'cluster' ? 8 : 2) * STREAM_CREDIT;
    this.#upload = hasBody ? new Upload(visit, this.#stream, maxKeptBytes, this) : undefined;
    this.#upload?.start();
  }

  get heldBytes(): number {
    return (
      this.#visit.heldBytes +
      bufferedBytes(this.#visit) +
      this.#stream.heldBytes +
      (this.#upload?.heldBytes ?? 0) +
      (this.#responder?.heldBytes ?? 0)
    );
  }

  get stillSince(): number {
    return this.#progress.stillSince;
  }

  get isAtRest(): boolean {
    return (
      this.#responder instanceof SocketBridge && this.#responder.heldBytes + this.#stream.heldBytes <= RESTING_BYTES
    );
  }

  get isStreaming(): boolean {
    return this.#progress.isStreaming || (this.#responder?.writing ?? false);
  }

  get waitsForVisitor(): boolean {
    return this.#awaiting === 'visitor' || this.#awaiting === 'nothing';
  }

  drop(code: FailureCode = 'memory-full'): void {
    if (this.#state === 'over') return;
    this.#responder?.drop();
    this.abort(code);
  }

  displace(): void {
    this.drop('too-many-requests');
  }

  onHead(given: object, last: boolean): void {
    if (this.#responder) throw new ProtocolError('a stream has two final heads');
    this.#movedAt = Date.now();
    this.#upload?.forgetStart();
    const head = checkHead(given, isPath(this.#app.name));
    if (!head || (head.status === 101 && !this.#visit.incoming.upgrade) || (head.status < 200 && last)) {
      this.abort('bad-response');
    } else if (head.status >= 200 || head.status === 101) {
      this.#context.stats.countResponse(head.status, this.#movedAt - this.#startedAt);
      this.#responder =
        head.status === 101
          ? new SocketBridge(this.#visit, head, this.#stream, this.#context, this)
          : new ResponseWriter(this.#visit, head, this.#context.budget, this);
      if (last) this.#responder.write(NO_BYTES, true);
    } else if (++this.#interimHeads <= MAX_INTERIM_HEADS && head.status !== 100) {
      writeInterimHead(this.#visit, head);
    }
  }

  onData(chunk: Bytes, last: boolean): void {
    if (!this.#responder) throw new ProtocolError('data comes before the response head');
    if (!this.#responder.writing) this.#movedAt = Date.now();
    this.#app.traffic.bytesOut += chunk.length;
    this.#context.stats.bytesOut += chunk.length;
    this.#context.budget.note(chunk.length);
    noteRelayed(chunk.length);
    this.#responder.write(chunk, last);
  }

  onDrain(): void {
    if (this.#responder instanceof SocketBridge) this.#responder.resume();
    if (this.#uploadState !== 'paused') return;
    this.#movedAt = Date.now();
    this.#upload?.resume();
  }

  onReset(code: string): void {
    // After a whole response, a reset only says that the app wants no more of the upload.
    if (this.#responder?.ended) this.#upload?.end();
    else if (this.#wasNotDelivered(code) && (this.#upload?.rewind() ?? true)) this.#startOver();
    else this.abort(RESET_ANSWERS.find((answer) => answer === code) ?? 'tab-gone');
  }

  onWritten(bytes: number): void {
    this.#movedAt = Date.now();
    this.#progress.add(bytes);
    this.#stream.consumed(bytes);
  }

  onUploaded(bytes: number): void {
    this.#movedAt = Date.now();
    this.#app.traffic.bytesIn += bytes;
    this.#context.stats.bytesIn += bytes;
    this.#progress.add(bytes);
    noteRelayed(bytes);
  }

  onUploadDone(): void {
    if (this.#state === 'response-closed') this.#finish();
  }

  onOver(): void {
    this.#finish();
  }

  /** Applies the timeouts. One sweep over all requests costs less than a timer for each. */
  check(now: number): void {
    const { stallTimeout, idleTimeout, reconnectWait, responseTimeout } = this.#context.settings;
    const { backend, cutOffAt } = this.#app;
    const stillFor = (now - this.#movedAt) / 1000;
    switch (this.#awaiting) {
      case 'nothing':
        this.#finish();
        break;
      case 'app-to-read':
        if (stillFor > UNREAD_UPLOAD_SECONDS) this.#finish();
        break;
      case 'visitor':
        if (stillFor > stallTimeout) this.abort('upload-stalled');
        break;
      case 'more-response':
        if (idleTimeout > 0 && stillFor > idleTimeout) this.abort('response-timeout');
        break;
      case 'reconnect':
        if (now - (backend.awaySince ?? now) > reconnectWait * 1000) this.abort('tab-gone');
        else if (stillFor > responseTimeout) this.abort('response-timeout');
        break;
      case 'response-head':
        if (stillFor > responseTimeout) this.abort('response-timeout');
    }
    if (cutOffAt !== undefined && now > cutOffAt && !this.#responder?.ended) this.abort('tab-gone');
  }

  /** Answers with the failure if there is still time for that, and cuts the connection if not. */
  abort(code: FailureCode): void {
    if (this.#state === 'over') return;
    countFailure(this.#context.failures, code, this.#visit.caller.address);
    if (!this.#responder) sendFailure(this.#visit, code);
    else if (!this.#responder.ended) this.#responder.cut(code === 'shutting-down');
    else if (this.#state === 'response-closed') this.#visit.incoming.destroy();
    else cut(this.#visit);
    this.#finish();
  }

  get #awaiting(): Awaiting {
    const responder = this.#responder;
    const isResponseClosed = this.#state === 'response-closed';
    if (this.#isAbandoned && !(responder instanceof SocketBridge)) return 'nothing';
    if (this.#uploadState === 'paused' && (isResponseClosed || isResponseSent(this.#visit))) return 'app-to-read';
    if (responder?.writing || (this.#uploadState === 'flowing' && (!responder || isResponseClosed))) return 'visitor';
    if (responder) return 'more-response';
    return this.#app.backend.awaySince === undefined ? 'response-head' : 'reconnect';
  }

  /** A visitor who has sent all and got all may go, while the end of its upload is still on the way to the app. */
  get #isAbandoned(): boolean {
    return (
      hasLeft(this.#visit) && !(this.#responder?.ended && this.#uploadState !== 'done' && uploadHasArrived(this.#visit))
    );
  }

  readonly #onClose = (): void => {
    if (this.#state === 'open') this.#state = 'response-closed';
    if (this.#uploadState === 'done' || !this.#responder?.ended || this.#isAbandoned) this.#finish();
  };

  /** A node says that it has no such app only before it passes a request on, as a tab does before it runs a handler. */
  #wasNotDelivered(code: string): boolean {
    const saysSo = code === NOT_DELIVERED || (code === 'no-such-app' && this.#app.backend.transport === 'cluster');
    return saysSo && this.#state === 'open' && !this.#responder;
  }

  #startOver(): void {
    this.#visit.outgoing.off('close', this.#onClose);
    this.#finish();
    this.#context.onUndelivered(this.#visit, this.#app, this.#startedAt);
  }

  get #uploadState(): Upload['state'] {
    return this.#upload?.state ?? 'done';
  }

  #finish(): void {
    if (this.#state === 'over') return;
    this.#state = 'over';
    this.#upload?.end();
    this.#stream.reset('visitor-left');
    this.#visit.isRelayed = false;
    this.#context.admission.leave(this.#app, this.#place);
    this.#context.onDone(this);
  }
}
