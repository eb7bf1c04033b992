import { ByteBuffer, NO_BYTES } from '../../client-lib/protocol/byte-buffer.ts';
import { headerValues } from '../../client-lib/protocol/http.ts';
import type { Stream, StreamListener } from '../../client-lib/protocol/stream.ts';
import { type Bytes, MIN_STREAM_CREDIT, NOT_DELIVERED, ProtocolError } from '../../client-lib/protocol/wire.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import type { Occupant } from '../base/capacity.ts';
import type { Holder } from '../base/holder.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import type { App } from '../registry/app.ts';
import type { Admission } from '../relay/admission.ts';
import { type CheckedHead, checkHead } from '../relay/response-head.ts';
import { ResponseWriter } from '../relay/response-writer.ts';
import type { Settings } from '../settings/definitions.ts';
import type { KeptRecord, KeptResult } from './kept-store.ts';
import type { Sender } from './sender.ts';

export interface AttemptContext {
  settings: Settings;
  admission: Admission;
  budget: MemoryBudget;
  /** The gateway is stopping, and its grace period is over. */
  closed: AbortSignal;
}

/** `away` does not count as an attempt: the app, or the server behind it, never had the request. */
export type Outcome = { is: 'away' } | { is: 'closed' | 'failed'; result: Pick<KeptResult, 'error' | 'response'> };

const AWAY: Outcome = { is: 'away' };
const AWAY_CODES = [NOT_DELIVERED, 'no-such-app', 'no-poller', 'tab-busy', 'too-many-requests', 'memory-full'];
const SHOWN_BODY_BYTES = 16 * 1024;
const OWN_BYTES = 8192;
const CHECK_MS = 250;
/** An answer that no sender reads is only for the history, and may be an endless stream. */
const UNREAD_ANSWER_SECONDS = 1;

/** One try to hand a kept request to its app. An answer that comes in time goes to the sender, if one waits. */
export class Attempt implements StreamListener, Holder, Occupant {
  readonly owner: string;
  readonly waitsForVisitor = false;
  stillSince = Date.now();
  readonly #context: AttemptContext;
  readonly #app: App;
  readonly #sender: Sender | undefined;
  readonly #shown = new ByteBuffer();
  #stream: Stream | undefined;
  #head: CheckedHead | undefined;
  #writer: ResponseWriter | undefined;
  #bodyBytes = 0;
  #isSending = false;
  #isAnswerWhole = false;
  #end: ((outcome: Outcome) => void) | undefined;
  #onDrain: (() => void) | undefined;

  constructor(context: AttemptContext, app: App, { request }: KeptRecord, sender: Sender | undefined) {
    this.owner = subscriberOf(request.head.address);
    this.#context = context;
    this.#app = app;
    this.#sender = sender;
  }

  get heldBytes(): number {
    return OWN_BYTES + (this.#stream?.heldBytes ?? 0) + (this.#writer?.heldBytes ?? 0);
  }

  /** Rejects if the body cannot be read. */
  async run({ id, request, result }: KeptRecord, body: AsyncGenerator<Uint8Array>): Promise<Outcome> {
    const [{ admission, budget }, app] = [this.#context, this.#app];
    // A small body that is damaged is found before the app hears of it.
    const first = await body.next();
    const isAway = app.backend.awaySince !== undefined || app.cutOffAt !== undefined;
    if (isAway || admission.refusalFor(app, this.owner, 0)) return body.return(undefined).then(() => AWAY);
    const [place, release] = [admission.enter(app, this.owner, this), budget.hold(this)];
    const timer = setInterval(() => this.#check(), CHECK_MS);
    try {
      return await new Promise<Outcome>((resolve, reject) => {
        this.#end = resolve;
        const kept = { id: `${id}`, receivedAt: request.receivedAt, attempt: (result?.attempts ?? 0) + 1 };
        const credit = budget.isTight ? MIN_STREAM_CREDIT : undefined;
        this.#stream = app.backend.open({ ...request.head, app: app.id, kept, credit }, !first.done, this);
        if (!first.done) this.#sendBody(first.value, body).catch(reject);
      });
    } finally {
      this.#end = undefined;
      clearInterval(timer);
      this.#stream?.reset('visitor-left');
      this.#onDrain?.();
      admission.leave(app, place);
      release();
    }
  }

  onHead(given: object, last: boolean): void {
    if (this.#head) throw new ProtocolError('a stream has two final heads');
    const head = checkHead(given, false);
    this.stillSince = Date.now();
    if (!head || head.status === 101 || (head.status < 200 && last)) this.onReset('bad-response');
    else if (headerValues(head.headers, 'browseraccess-error')[0] === 'target-down') this.#finish(AWAY);
    else if (head.status >= 200) this.#answer(head, last);
  }

  onData(chunk: Bytes, last: boolean): void {
    if (!this.#end) return;
    if (!this.#head) throw new ProtocolError('data comes before the response head');
    this.#bodyBytes += chunk.length;
    this.#shown.append(chunk.subarray(0, SHOWN_BODY_BYTES - this.#shown.length));
    this.#context.budget.note(chunk.length);
    if (this.#writer) this.#writer.write(chunk, last);
    else this.#stream?.consumed(chunk.length);
    this.#isAnswerWhole = last;
    this.#finishIfWhole();
  }

  onDrain(): void {
    this.stillSince = Date.now();
    this.#onDrain?.();
  }

  onReset(code: string): void {
    if (this.#head) this.#finishAnswered();
    else this.#finish(AWAY_CODES.includes(code) ? AWAY : { is: 'failed', result: { error: code.slice(0, 64) } });
  }

  drop(): void {
    this.#writer?.drop();
    this.onReset('memory-full');
  }

  displace(): void {
    this.drop();
  }

  #answer(head: CheckedHead, last: boolean): void {
    this.#head = { ...head, headers: [...head.headers] };
    const visit = this.#sender?.take();
    const onWritten = (bytes: number): void => {
      this.stillSince = Date.now();
      this.#stream?.consumed(bytes);
    };
    const onOver = (): void => this.#finishAnswered();
    if (visit) this.#writer = new ResponseWriter(visit, head, this.#context.budget, { onWritten, onOver });
    visit?.outgoing.once('close', () => this.#isAnswerWhole || this.#finishAnswered());
    if (last) this.onData(NO_BYTES, true);
  }

  /** An app may answer first, and read the body afterwards. */
  async #sendBody(first: Uint8Array, rest: AsyncGenerator<Uint8Array>): Promise<void> {
    this.#isSending = true;
    const write = async (chunk: Uint8Array, last: boolean): Promise<void> => {
      if (this.#stream?.write(chunk, last) || !this.#end) return;
      await new Promise<void>((resolve) => {
        this.#onDrain = resolve;
      });
    };
    let chunk = first;
    for await (const next of rest) {
      await write(chunk, false);
      if (!this.#end) return;
      chunk = next;
    }
    await write(chunk, true);
    this.#isSending = false;
    this.#finishIfWhole();
  }

  #check(): void {
    const { responseTimeout, reconnectWait, stallTimeout } = this.#context.settings;
    const [now, { backend, cutOffAt = Infinity }] = [Date.now(), this.#app];
    const quiet =
      !this.#writer || this.#isAnswerWhole ? UNREAD_ANSWER_SECONDS : this.#writer.writing ? stallTimeout : Infinity;
    if (this.#context.closed.aborted) this.onReset('shutting-down');
    else if (now > cutOffAt || now - (backend.awaySince ?? now) > reconnectWait * 1000) this.onReset('tab-gone');
    else if (now - this.stillSince > (this.#head ? quiet : responseTimeout) * 1000) this.onReset('response-timeout');
  }

  #finishIfWhole(): void {
    if (this.#isAnswerWhole && !this.#isSending) this.#finishAnswered();
  }

  #finishAnswered(): void {
    if (!this.#head || !this.#end) return;
    if (!this.#isAnswerWhole) this.#writer?.cut();
    const { status, headers } = this.#head;
    const response = {
      status,
      headers,
      bodyBase64: Buffer.from(this.#shown.take()).toString('base64'),
      bodyBytes: this.#bodyBytes,
    };
    this.#finish({ is: status < 500 || this.#writer ? 'closed' : 'failed', result: { response } });
  }

  #finish(outcome: Outcome): void {
    this.#end?.(outcome);
    this.#end = undefined;
  }
}
