import { forwardedHeaders, headerPairs, originForm } from '../protocol/http.ts';
import type { Bytes, RequestHead } from '../protocol/wire.ts';
import type { Exchange } from './exchange.ts';
import { NativeResponse } from './response.ts';

type Body = ReadableStream<Bytes>;

/** Browsers refuse to build a Request with these. */
const FORBIDDEN_METHODS: ReadonlySet<string> = new Set(['CONNECT', 'TRACE', 'TRACK']);
/** Firefox has no `Request.body`, and would turn a stream into the text "[object ReadableStream]". */
const takesStreams = (): boolean => 'body' in Request.prototype;

const percentEncode = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;

function urlOf({ scheme, host, target }: RequestHead): string {
  return `${scheme}://${host}${originForm(target).replace(/[\x80-\xff#\\]/g, percentEncode)}`;
}

/** A true Request that also shows what the constructor drops or refuses: Cookie, Host, Origin, TRACE. */
class VisitorRequest extends Request {
  readonly #exchange: Exchange;
  readonly #pairs: [string, string][];
  #headers: Headers | undefined;

  constructor(exchange: Exchange, body?: Body) {
    const { head } = exchange;
    const headers = headerPairs(forwardedHeaders(head));
    const method = FORBIDDEN_METHODS.has(head.method) ? 'GET' : head.method;
    super(urlOf(head), body ? ({ method, headers, body, duplex: 'half' } as RequestInit) : { method, headers });
    this.#exchange = exchange;
    this.#pairs = headers;
  }

  static exchangeOf(request: Request): Exchange | undefined {
    return #exchange in request ? request.#exchange : undefined;
  }

  override get method(): string {
    return this.#exchange.head.method;
  }

  override get headers(): Headers {
    this.#headers ??= new Headers(this.#pairs);
    return this.#headers;
  }

  override get signal(): AbortSignal {
    return this.#exchange.signal;
  }

  override clone(): Request {
    return new VisitorRequest(this.#exchange, super.clone().body ?? undefined);
  }
}

/** For a body that a Request cannot hold. A Response holds it instead, and does the reading. */
class RequestWithBodyAside extends VisitorRequest {
  readonly #holder: Response;

  constructor(exchange: Exchange, body: Body) {
    super(exchange);
    const type = this.headers.get('content-type');
    this.#holder = new NativeResponse(body, { headers: type === null ? {} : { 'content-type': type } });
  }

  override get body(): Body | null {
    return this.#holder.body;
  }

  override get bodyUsed(): boolean {
    return this.#holder.bodyUsed;
  }

  override arrayBuffer(): Promise<ArrayBuffer> {
    return this.#holder.arrayBuffer();
  }

  override async bytes(): Promise<Bytes> {
    return new Uint8Array(await this.arrayBuffer());
  }

  override blob(): Promise<Blob> {
    return this.#holder.blob();
  }

  override formData(): Promise<FormData> {
    return this.#holder.formData();
  }

  override json(): Promise<unknown> {
    return this.#holder.json();
  }

  override text(): Promise<string> {
    return this.#holder.text();
  }

  override clone(): Request {
    return new RequestWithBodyAside(exchangeOf(this) as Exchange, this.#holder.clone().body as Body);
  }
}

export const exchangeOf = (request: Request): Exchange | undefined => VisitorRequest.exchangeOf(request);

export function createRequest(exchange: Exchange): Request {
  if (!exchange.hasBody) return new VisitorRequest(exchange);
  const source: UnderlyingDefaultSource<Bytes> = {
    async pull(controller) {
      const chunk = await exchange.read();
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    },
    cancel: () => exchange.cancelBody(),
  };
  const body = new ReadableStream(source, { highWaterMark: 0 });
  const { method } = exchange.head;
  const fits = takesStreams() && method !== 'GET' && method !== 'HEAD' && !FORBIDDEN_METHODS.has(method);
  return fits ? new VisitorRequest(exchange, body) : new RequestWithBodyAside(exchange, body);
}
