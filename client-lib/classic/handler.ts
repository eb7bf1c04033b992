import { invalidArgument } from '../errors.ts';
import { type Exchange, invalidResponse, isThenable } from '../http/exchange.ts';
import { NativeResponse } from '../http/response.ts';
import { NO_BYTES } from '../protocol/byte-buffer.ts';
import { headerValues } from '../protocol/http.ts';
import { BODIES_AT_ONCE, type Bytes } from '../protocol/wire.ts';
import { BodyBudget, type BodyRefusal } from '../shared/body-budget.ts';
import { ClassicRequest } from './request.ts';
import { ClassicResponse } from './response.ts';

export type HandlerFunction = (request: ClassicRequest, response: ClassicResponse) => unknown;
/** A function, or an object with a `handle` method, such as an Application. */
export type Handler = HandlerFunction | { handle: HandlerFunction };

/** By the limit for one body, which each gateway sets. */
const budgets = new Map<number, BodyBudget>();

export function checkHandler(handler: Handler): void {
  if (typeof handler !== 'function' && typeof handler?.handle !== 'function') {
    throw invalidArgument('A handler is a (request, response) function or an Application.');
  }
}

export const callHandler = (handler: Handler, request: ClassicRequest, response: ClassicResponse): unknown =>
  typeof handler === 'function' ? handler(request, response) : handler.handle(request, response);

export function runClassicHandler(handler: Handler, exchange: Exchange): void {
  const run = (body: Bytes | BodyRefusal): unknown => {
    if (typeof body === 'string') return exchange.reset(body);
    const response = new ClassicResponse(exchange);
    const result = callHandler(handler, new ClassicRequest(exchange, body), response);
    const onReturn = (value: unknown): void => {
      if (value instanceof NativeResponse && !exchange.headSent)
        throw invalidResponse('a function that returns a Response goes in `fetch`, not `handler`');
      response.onReturn();
    };
    return isThenable(result) ? result.then(onReturn) : onReturn(result);
  };
  exchange.guard(() => (exchange.hasBody ? gatherBody(exchange).then(run) : run(NO_BYTES)));
}

/** `bodyText` is not a promise, so the body has to be there first. */
function gatherBody(exchange: Exchange): Promise<Bytes | BodyRefusal> {
  const { address, headers } = exchange.head;
  const limit = exchange.limits.bufferedBodyBytes;
  const budget = budgets.get(limit) ?? new BodyBudget(limit, limit * BODIES_AT_ONCE);
  budgets.set(limit, budget);
  return budget.gather({
    app: exchange.handler,
    address,
    announced: headerValues(headers, 'content-length')[0],
    read: () => exchange.read(),
  });
}
