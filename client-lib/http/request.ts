import { headerPairs, headerValues } from '../protocol/http.ts';
import type { Bytes, HeaderLines } from '../protocol/wire.ts';
import type { Exchange } from './exchange.ts';
import { LineHeaders, linesOf } from './line-headers.ts';
import { NativeResponse } from './response.ts';
import { built } from './stand-ins.ts';
import { iterable, streamOnDemand } from './streams.ts';

type Body = ReadableStream<Bytes>;

const NativeRequest: typeof globalThis.Request = globalThis.Request;

/** Browsers refuse to build a Request with these. */
const FORBIDDEN_METHOD = /^(?:CONNECT|TRACE|TRACK)$/i;
const BODILESS_METHOD = /^(?:GET|HEAD|CONNECT|TRACE|TRACK)$/i;
/** An `init` may be another request, whose members a spread does not see. */
const COPIED = [
  'cache',
  'credentials',
  'keepalive',
  'mode',
  'redirect',
  'referrer',
  'referrerPolicy',
  'signal',
] as const;

/** Firefox has no `Request.body`, and would turn a stream into the text "[object ReadableStream]". */
const takesStreams = (): boolean => 'body' in NativeRequest.prototype;

/** @internal */
export class VisitorInit {
  method!: string;
  lines!: HeaderLines;
  body: Body | undefined;
  exchange!: Exchange;
}

/** A copy that is put together by hand still has the same Headers. */
const socketsByHeaders = new WeakMap<object, Exchange>();
let hasWarned = false;

function optionsIn(init: RequestInit | undefined): RequestInit {
  const copied = COPIED.map((name) => [name, init?.[name]]).filter(
    ([, value]) => value !== undefined && value !== 'navigate',
  );
  return { ...init, ...Object.fromEntries(copied) };
}

/**
 * A Request as a server has it. It keeps what a browser's drops or refuses, also through copies:
 * Cookie, Host, Origin, TRACE, and in Firefox a body that is a stream.
 */
export class Request extends NativeRequest {
  /** @internal Set when the globals come before all other code, which then cannot hold the browser's own `fetch` or Request. */
  static isLazy = false;
  readonly #method: string | undefined;
  readonly #lines: HeaderLines;
  readonly #exchange: Exchange | undefined;
  readonly #followsVisitor: boolean;
  readonly #hasBody: boolean;
  /** Holds and reads a body that the native class cannot. */
  readonly #aside: Response | undefined;
  #headers: Headers | undefined;
  #madeStream: Body | undefined;

  constructor(givenInput: RequestInfo | URL, givenInit?: RequestInit) {
    const [input, init] = [built(givenInput), built(givenInit)];
    const visitor = init instanceof VisitorInit ? init : undefined;
    const source = input instanceof NativeRequest ? input : undefined;
    const exchange = visitor?.exchange ?? Request.exchangeOf(init) ?? Request.exchangeOf(source);
    const method = init?.method ?? source?.method ?? 'GET';
    const lines = visitor?.lines ?? linesOf(init?.headers ?? source?.headers);
    const body = init?.body ?? (source && #aside in source ? source.#aside?.body : undefined);
    const isStream = body instanceof ReadableStream;
    // A visitor can send a body with any method.
    const isAside = isStream && (BODILESS_METHOD.test(method) ? exchange !== undefined : !takesStreams());
    const isForbidden = FORBIDDEN_METHOD.test(method);
    const options: RequestInit & { duplex?: 'half' } = visitor ? {} : { signal: source?.signal, ...optionsIn(init) };
    options.method = isForbidden ? 'GET' : method;
    options.headers = headerPairs(lines);
    options.body = isAside ? undefined : body;
    if (isStream && !isAside) options.duplex = 'half';
    super(input, options);

    this.#method = isForbidden ? method.toUpperCase() : undefined;
    this.#lines = lines;
    this.#exchange = exchange;
    this.#followsVisitor = visitor !== undefined;
    this.#hasBody =
      !!body ||
      body === '' ||
      (source !== undefined && (#hasBody in source ? source.#hasBody : !BODILESS_METHOD.test(method)));
    const [type] = isAside || (body && !isStream) ? headerValues(lines, 'content-type') : [];
    if (isAside)
      this.#aside = new NativeResponse(body, { headers: type === undefined ? {} : { 'content-type': type } });
    const impliedType = body && !isStream && type === undefined && super.headers.get('content-type');
    if (impliedType) lines.push('Content-Type', impliedType);
  }

  /** As the global Request, this class must also own those that the browser makes. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass keeps the usual meaning of instanceof
    return Object.prototype.isPrototypeOf.call((this === Request ? NativeRequest : this).prototype, value as object);
  }

  /** @internal The visit that a request, or a copy of it, stands for. */
  static exchangeOf(given: globalThis.Request | RequestInit | undefined): Exchange | undefined {
    const request = built(given);
    return request && #exchange in request ? request.#exchange : socketsByHeaders.get(request?.headers as object);
  }

  override get method(): string {
    // Node's constructor asks before the fields exist.
    return (#method in this && this.#method) || super.method;
  }

  override get headers(): Headers {
    this.#headers ??= LineHeaders.from(this.#lines, super.headers);
    if (this.#exchange?.head.websocket) socketsByHeaders.set(this.#headers, this.#exchange);
    return this.#headers;
  }

  override get signal(): AbortSignal {
    return (#followsVisitor in this && this.#followsVisitor && this.#exchange?.signal) || super.signal;
  }

  /** Hardly anything reads this but the browser's own constructor, when it copies a request and drops its cookies. */
  override get integrity(): string {
    if (
      !hasWarned &&
      #exchange in this &&
      this.#exchange &&
      this.headers.has('cookie') &&
      !super.headers.has('cookie') &&
      globalThis.Request !== Request
    ) {
      hasWarned = true;
      console.warn(
        "A copy of a request has lost its cookies. Import 'browseraccess/globals' first, and copies keep them.",
      );
    }
    return super.integrity;
  }

  override get body(): Body | null {
    if (this.#aside || takesStreams()) return iterable(this.#aside ? this.#aside.body : super.body);
    if (this.#hasBody) this.#madeStream ??= streamOnDemand(() => super.arrayBuffer());
    return this.#madeStream ?? null;
  }

  override get bodyUsed(): boolean {
    return (#aside in this && this.#aside?.bodyUsed) || super.bodyUsed;
  }

  override arrayBuffer(): Promise<ArrayBuffer> {
    return this.#aside?.arrayBuffer() ?? super.arrayBuffer();
  }

  override async bytes(): Promise<Bytes> {
    return new Uint8Array(await this.arrayBuffer());
  }

  override blob(): Promise<Blob> {
    return this.#aside?.blob() ?? super.blob();
  }

  override formData(): Promise<FormData> {
    return this.#aside?.formData() ?? super.formData();
  }

  override json(): Promise<unknown> {
    return this.#aside?.json() ?? super.json();
  }

  override text(): Promise<string> {
    return this.#aside?.text() ?? super.text();
  }

  override clone(): Request {
    const { method, headers, signal } = this;
    const body = this.#aside?.clone().body ?? undefined;
    const exchange = this.#exchange;
    const copy = exchange
      ? Object.assign(new VisitorInit(), { method, lines: linesOf(headers), body, exchange })
      : { method, headers, body, signal };
    return new Request(super.clone(), copy);
  }
}
