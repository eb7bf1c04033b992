import { BrowserAccessError } from '../errors.ts';
import { ByteBuffer, encodeText, NO_BYTES } from '../protocol/byte-buffer.ts';
import { responseHeadFault, statusHasBody, withContentLength } from '../protocol/http.ts';
import { jsonOf } from '../protocol/json.ts';
import type { Stream, StreamListener } from '../protocol/stream.ts';
import type { Bytes, RequestHead, ResponseHead, TabLimits, TabResetCode } from '../protocol/wire.ts';
import { messageOf } from '../shared/text.ts';

export type ExchangeStream = Pick<Stream, 'sendHead' | 'write' | 'reset' | 'consumed' | 'credit'>;

export interface ExchangeHandler {
  handle(exchange: Exchange): void;
  report(error: BrowserAccessError): void;
}

/** One request and its response, as the tab sees them. Both handler styles are built on this. */
export class Exchange implements StreamListener {
  head!: RequestHead;
  hasBody = false;
  headSent = false;
  /** The response is complete, or can no longer be sent. */
  finished = false;
  /** Somebody reads the request body, so it keeps coming even after the response has ended. */
  bodyWanted = false;
  /** A cheaper way than `signal` to hear that the visitor has left. */
  onAbort: ((reason: BrowserAccessError) => void) | undefined;
  /** Set by `upgradeWebSocket`, to hear whether the final head was its 101. */
  onAnswer: ((isUpgraded: boolean) => void) | undefined;
  /** The app that answers. */
  handler: ExchangeHandler | undefined;
  readonly limits: TabLimits;
  readonly #stream: ExchangeStream;
  readonly #handlers: ReadonlyMap<number, ExchangeHandler>;
  #unread: ByteBuffer | undefined;
  #bodyEnded = false;
  #blocked = false;
  #abortReason: BrowserAccessError | undefined;
  #aborter: AbortController | undefined;
  #wakeReader: (() => void) | undefined;
  #drained: Promise<void> | undefined;
  #wakeWriter: (() => void) | undefined;
  /** Set while somebody waits in `room()`. */
  onCredit: (() => void) | undefined;

  constructor(stream: ExchangeStream, limits: TabLimits, handlers: ReadonlyMap<number, ExchangeHandler>) {
    this.#stream = stream;
    this.limits = limits;
    this.#handlers = handlers;
  }

  /** Aborts when the visitor leaves. Made on demand, since few handlers look at it. */
  get signal(): AbortSignal {
    this.#aborter ??= new AbortController();
    if (this.#abortReason) this.#aborter.abort(this.#abortReason);
    return this.#aborter.signal;
  }

  /** The next part of the request body, or `undefined` at its end. */
  async read(): Promise<Bytes | undefined> {
    this.bodyWanted = true;
    while (!this.#unread?.length) {
      if (this.#bodyEnded) return undefined;
      if (this.#abortReason) throw this.#abortReason;
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
      });
    }
    this.#stream.consumed(this.#unread.length);
    return this.#unread.take();
  }

  /** Whether a response with this status may carry a body to this visitor. */
  allowsBody(status: number): boolean {
    return this.head.method !== 'HEAD' && statusHasBody(status);
  }

  /** Sends a final or an interim head. Throws if HTTP cannot carry it. */
  sendHead(head: ResponseHead, isInterim = false): void {
    if (this.finished) return;
    const fault = responseHeadFault(head);
    if (fault) throw invalidResponse(fault);
    if (head.status < 200 && !isInterim && !(head.status === 101 && this.onAnswer)) {
      throw invalidResponse(`${head.status} is not a final status`);
    }
    const json = jsonOf(head);
    const { frameBytes } = this.limits;
    if (json.length * 2 > frameBytes && encodeText(json).length > frameBytes) {
      throw invalidResponse(`its headers are over the gateway's limit of ${frameBytes} bytes`);
    }
    this.headSent = !isInterim;
    this.#stream.sendHead(json, false);
    if (this.headSent) this.onAnswer?.(head.status === 101);
  }

  /** Sends a response whose body is all there. Its true length replaces any that `head` states. */
  sendWhole(head: ResponseHead, body: Uint8Array): void {
    // The answer to HEAD may leave its body out and still state the length.
    const isMeasurable = statusHasBody(head.status) && (body.length > 0 || this.head.method !== 'HEAD');
    this.sendHead(isMeasurable ? { ...head, headers: withContentLength(head.headers, body.length) } : head);
    this.end(this.allowsBody(head.status) ? body : NO_BYTES);
  }

  /** After `false`, wait for `drained()`, and leave the chunk unchanged until then. */
  write(chunk: Uint8Array): boolean {
    if (!this.finished && !this.#stream.write(chunk, false)) this.#blocked = true;
    return !this.#blocked;
  }

  /** Resolves when all that was written has left, or the visitor has. */
  drained(): Promise<void> {
    if (!this.#blocked) return Promise.resolve();
    this.#drained ??= new Promise((resolve) => {
      this.#wakeWriter = resolve;
    });
    return this.#drained;
  }

  /** Resolves to how many more bytes the visitor has room for, once that is any. It is 0 if the visitor has left. */
  async room(): Promise<number> {
    while (!this.finished && this.#stream.credit <= 0) {
      await new Promise<void>((resolve) => {
        this.onCredit = resolve;
      });
    }
    return this.finished ? 0 : this.#stream.credit;
  }

  end(chunk: Uint8Array = NO_BYTES): void {
    if (this.finished) return;
    this.finished = true;
    this.#blocked = !this.#stream.write(chunk, true);
    this.#refuseUnwantedBody();
  }

  /** The reader wants no more of the request body. */
  cancelBody(): void {
    this.bodyWanted = false;
    this.#refuseUnwantedBody();
  }

  /** Runs a handler, and fails the exchange if it throws, at once or later. */
  guard(work: () => unknown): void {
    try {
      const result = work();
      if (isThenable(result)) result.then(undefined, (error: unknown) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  /** Tells the page what its handler threw, and the visitor only that it failed. */
  fail(cause: unknown): void {
    // Once the visitor has left, failing reads and writes are to be expected.
    if (!this.#abortReason) this.report(cause);
    if (!this.finished) this.reset('handler-failed');
  }

  report(cause: unknown): void {
    const message = `The handler failed on ${this.head.method} ${this.head.target}: ${messageOf(cause)}`;
    const code = cause instanceof BrowserAccessError ? cause.code : 'handler-failed';
    this.handler?.report(new BrowserAccessError(code, message, { cause }));
  }

  reset(code: TabResetCode): void {
    this.#stream.reset(code);
    this.onReset(code);
  }

  onHead(head: object, last: boolean): void {
    this.head = head as RequestHead;
    this.hasBody = !last && !this.head.websocket;
    this.#bodyEnded = last;
    this.handler = this.#handlers.get(this.head.app);
    if (this.handler) this.handler.handle(this);
    else this.reset('no-such-app');
  }

  onData(chunk: Bytes, last: boolean): void {
    this.#unread ??= new ByteBuffer();
    this.#unread.append(chunk);
    this.#bodyEnded = last;
    this.#wakeReader?.();
  }

  onDrain(): void {
    this.#blocked = false;
    this.#drained = undefined;
    this.#wakeWriter?.();
    this.#refuseUnwantedBody();
  }

  onReset(code: string): void {
    this.finished = true;
    this.#abortReason ??= new BrowserAccessError('aborted', `The request was cut short (${code}).`);
    this.#aborter?.abort(this.#abortReason);
    this.onAbort?.(this.#abortReason);
    if (!this.headSent) this.onAnswer?.(false);
    this.#wakeReader?.();
    this.onCredit?.();
    this.onDrain();
  }

  #refuseUnwantedBody(): void {
    if (!this.finished || this.#blocked || this.#bodyEnded || this.bodyWanted || this.#abortReason) return;
    this.#stream.reset('cancelled');
    this.#abortReason = new BrowserAccessError('aborted', 'The response ended before the request body was read.');
    this.#wakeReader?.();
  }
}

export const invalidResponse = (fault: string): BrowserAccessError =>
  new BrowserAccessError('invalid-response', `The response cannot be sent: ${fault}.`);

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
