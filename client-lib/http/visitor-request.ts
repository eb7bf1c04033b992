import { forwardedHeaders, originForm } from '../protocol/http.ts';
import type { Bytes, RequestHead } from '../protocol/wire.ts';
import type { Exchange } from './exchange.ts';
import { Request, VisitorInit } from './request.ts';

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

export function createRequest(exchange: Exchange): Request {
  const [{ head }, init] = [exchange, new VisitorInit()];
  init.method = head.method;
  init.lines = forwardedHeaders(head);
  init.body = exchange.hasBody ? bodyOf(exchange) : undefined;
  init.exchange = exchange;
  return new Request(urlOf(head), init);
}
