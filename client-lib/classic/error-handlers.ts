import { HttpError } from '../files/http-error.ts';
import { headerPairs } from '../protocol/http.ts';
import { callHandler, type Handler } from './handler.ts';
import type { ClassicRequest } from './request.ts';
import type { ClassicResponse } from './response.ts';

export const statusOf = (error: unknown): number => (error instanceof HttpError ? error.status : 500);

/**
 * Answers for a handler that threw, each time from a fresh response. If the status's own handler throws too, that of
 * its class (400 for 404) is next, and then that of 500. Where none is registered, the answer is a line of text.
 */
export async function recover(
  error: unknown,
  handlers: ReadonlyMap<number, Handler>,
  request: ClassicRequest,
  response: ClassicResponse,
): Promise<unknown> {
  const first = statusOf(error);
  let failure = error;
  for (const status of new Set([first, first - (first % 100), 500])) {
    const handler = handlers.get(status);
    const isPlainFailure = !(failure instanceof HttpError);
    if ((status === 500 && !handler && isPlainFailure) || !response.startOver()) break;
    if (isPlainFailure) response.exchange.report(failure);
    const own = status === first && error instanceof HttpError ? error : new HttpError(status);
    for (const [name, value] of headerPairs(own.headers)) response.setHeader(name, value, true);
    try {
      if (handler) return await callHandler(handler, request, response);
      Object.assign(response, { status, bodyText: `${own.message}\n` });
      response.setHeader('Content-Type', 'text/plain; charset=utf-8');
      return response.send();
    } catch (next) {
      failure = next;
    }
  }
  throw failure;
}
