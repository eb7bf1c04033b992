import { forwardedHeaders, originForm } from '../protocol/http.ts';
import type { Bytes, RequestHead } from '../protocol/wire.ts';
import type { Exchange } from './exchange.ts';
import { Request, VisitorInit } from './request.ts';
import { BUILT, standInFor } from './stand-ins.ts';

const percentEncode = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;

function urlOf({ scheme, host, target }: RequestHead): string {
  return `${scheme}://${host}${originForm(target).replace(/[\x80-\xff#\\]/g, percentEncode)}`;
}

function bodyOf(exchange: Exchange): ReadableStream<Bytes> {
  const source: UnderlyingDefaultSource<Bytes> = {
    async pull(controller) {
      const chunk = await exchange.read();
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    },
    cancel: () => exchange.cancelBody(),
  };
  return new ReadableStream(source, { highWaterMark: 0 });
}

function buildRequest(exchange: Exchange): Request {
  const [{ head }, init] = [exchange, new VisitorInit()];
  init.method = head.method;
  init.lines = forwardedHeaders(head);
  init.body = exchange.hasBody ? bodyOf(exchange) : undefined;
  init.exchange = exchange;
  return new Request(urlOf(head), init);
}

/** Stands in for a GET, of which a router often reads only the method and the URL. */
class LazyRequest {
  readonly #exchange: Exchange;
  #url: string | undefined;
  #built: Request | undefined;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  get method(): string {
    return 'GET';
  }

  get url(): string {
    this.#url ??= new URL(urlOf(this.#exchange.head)).href;
    return this.#url;
  }

  /** A function of the browser's that was taken before the globals came does not know this class, and asks for a URL. */
  toString(): string {
    if (Request.isLazy)
      console.warn("A request was used as a URL, without its headers. Import 'browseraccess/globals' before all else.");
    Request.isLazy = false;
    return this.url;
  }

  [BUILT](): Request {
    this.#built ??= buildRequest(this.#exchange);
    return this.#built;
  }
}
standInFor(LazyRequest, Request);

export function createRequest(exchange: Exchange): Request {
  const { head, hasBody } = exchange;
  const isLazy = Request.isLazy && head.method === 'GET' && !hasBody && !head.websocket;
  return isLazy ? (new LazyRequest(exchange) as unknown as Request) : buildRequest(exchange);
}
