import { borrowEncoded, NO_BYTES } from '../protocol/byte-buffer.ts';
import { headerValues } from '../protocol/http.ts';
import type { Bytes, HeaderLines } from '../protocol/wire.ts';
import { streamOf } from './blob-reader.ts';
import { withoutStaleCoding } from './codings.ts';
import { LazyResponse, TEXT_TYPE } from './lazy-response.ts';
import { LineHeaders, linesOf } from './line-headers.ts';
import { standInFor } from './stand-ins.ts';

export const NativeResponse: typeof globalThis.Response = globalThis.Response;

const JSON_HEADERS = { 'Content-Type': 'application/json' };

/**
 * A Response that keeps Set-Cookie, which browsers drop from their own, and the order and spelling of its headers.
 *
 * @example
 * serve({ fetch: () => new Response('hi', { headers: { 'Set-Cookie': 'seen=1' } }) });
 */
export class Response extends NativeResponse {
  /** @internal Set with the globals, when the browser's functions take stand-ins. */
  static isLazy = false;
  /** One that HTTP allows and the native class does not. */
  readonly #unusualStatus: number | undefined;
  readonly #lines!: HeaderLines;
  #headers: LineHeaders | undefined;
  /** The body where it cannot change, so that sending it needs no stream. */
  readonly #whole: string | Blob | null | undefined;
  #blobStream: ReadableStream<Bytes> | undefined;

  // biome-ignore lint/correctness/noUnreachableSuper: a stand-in is returned in place of this
  constructor(body: BodyInit | null = null, init?: ResponseInit) {
    const lazy = Response.isLazy && new.target === Response && LazyResponse.of(body, init, build);
    // biome-ignore lint/correctness/noConstructorReturn: the same
    if (lazy) return lazy as unknown as Response;
    const status = init?.status ?? 200;
    const isUnusual = status === 101 || (status >= 600 && status <= 999);
    super(body, isUnusual ? { statusText: init?.statusText, headers: init?.headers } : init);
    this.#unusualStatus = isUnusual ? status : undefined;
    const lines = linesOf(init?.headers);
    this.#lines = init instanceof NativeResponse ? withoutStaleCoding(lines, init) : lines;
    if (body === null || typeof body === 'string' || body instanceof Blob) this.#whole = body;
    if (body !== null && headerValues(this.#lines, 'content-type').length === 0) {
      const type = typeof body === 'string' ? TEXT_TYPE : super.headers.get('content-type');
      if (type) this.#lines.push('Content-Type', type);
    }
  }

  /** As the global Response, this class must also own what `fetch` returns. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass keeps the usual meaning of instanceof
    return Object.prototype.isPrototypeOf.call((this === Response ? NativeResponse : this).prototype, value as object);
  }

  static override json(data: unknown, init?: ResponseInit): Response {
    const text = JSON.stringify(data);
    if (text === undefined) throw new TypeError('The value cannot be written as JSON.');
    const headers = init?.headers ? LineHeaders.from(linesOf(init.headers)) : JSON_HEADERS;
    if (headers instanceof Headers && !headers.has('content-type')) headers.set('Content-Type', 'application/json');
    return new Response(text, { status: init?.status, statusText: init?.statusText, headers });
  }

  /** Unlike the native one it takes a relative URL as it is, for the visitor to resolve. */
  static override redirect(url: string | URL, status = 302): Response {
    if (![301, 302, 303, 307, 308].includes(status)) throw new RangeError(`${status} is not a redirect status.`);
    return new Response(null, { status, headers: { Location: `${url}`.replace(/[^!-~]+/g, encodeURI) } });
  }

  /** @internal The header lines of any response, and its body if that can be had without reading a stream. */
  static unpack(response: globalThis.Response): { lines: HeaderLines; whole?: Uint8Array | Blob } {
    if (!(#lines in response)) return { lines: linesOf(response.headers) };
    const lines = response.#headers?.lines ?? response.#lines;
    const whole = response.#whole;
    return { lines, whole: typeof whole === 'string' ? borrowEncoded(whole) : whole === null ? NO_BYTES : whole };
  }

  override get status(): number {
    // Node's constructor asks before the fields exist.
    return (#unusualStatus in this && this.#unusualStatus) || super.status;
  }

  override get ok(): boolean {
    return this.#unusualStatus === undefined && super.ok;
  }

  override get headers(): Headers {
    this.#headers ??= LineHeaders.from(this.#lines, super.headers);
    return this.#headers;
  }

  override get body(): ReadableStream<Bytes> | null {
    if (this.#whole instanceof Blob && !this.bodyUsed) {
      // Cancelling the native stream, which would read far ahead, is what marks the body as used.
      this.#blobStream ??= streamOf(this.#whole, () => this.bodyUsed || super.body?.cancel().catch(() => undefined));
    }
    return this.#blobStream ?? super.body;
  }

  override clone(): Response {
    const { status, statusText, headers } = this;
    const { body } = super.clone();
    return new Response(this.#whole ?? body, { status, statusText, headers });
  }
}

/** With its headers as a list, a response is never lazy. */
const build = (text: string | null, init: ResponseInit): Response => new Response(text, init);

standInFor(LazyResponse, Response);
