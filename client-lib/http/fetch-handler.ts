import { headerPairs } from '../protocol/http.ts';
import type { Kept } from '../protocol/wire.ts';
import { type Exchange, isThenable } from './exchange.ts';
import { linesOf } from './line-headers.ts';
import { sendResponse } from './send-response.ts';
import { createRequest } from './visitor-request.ts';

/** What a Request cannot tell about a visit. */
export interface VisitInfo {
  /** The visitor's IP address. */
  readonly address: string;
  /** The request target as sent. `request.url` has its dot segments resolved. */
  readonly target: string;
  /** "1.0", "1.1" or "2.0". */
  readonly httpVersion: string;
  /** The header lines as sent, less the forwarding headers, which a visitor could forge. */
  readonly rawHeaders: [name: string, value: string][];
  /** Present if the gateway has stored the request, because of the option `keep`. */
  readonly kept?: Kept;
  /** The e-mail address of a visitor who has signed in, because of the option `protect`. */
  readonly user?: string;
  /** Sends a 103 ahead of the response. */
  earlyHints(headers: HeadersInit): void;
}

export type FetchHandler = (request: Request, info: VisitInfo) => Response | Promise<Response>;

function infoOf(exchange: Exchange): VisitInfo {
  const { head } = exchange;
  return {
    address: head.address,
    target: head.target,
    httpVersion: head.version,
    rawHeaders: headerPairs(head.headers),
    ...(head.kept && { kept: head.kept }),
    ...(head.user && { user: head.user }),
    earlyHints(headers) {
      if (!exchange.headSent) exchange.sendHead({ status: 103, headers: linesOf(headers) }, true);
    },
  };
}

export function runFetchHandler(handler: FetchHandler, exchange: Exchange): void {
  exchange.guard(() => {
    const request = createRequest(exchange);
    const send = (response: unknown): unknown => {
      // A reader that has the body but has not pulled yet must still get it.
      if (exchange.hasBody && request.body?.locked) exchange.bodyWanted = true;
      return sendResponse(exchange, response);
    };
    const result = handler(request, infoOf(exchange));
    return isThenable(result) ? result.then(send) : send(result);
  });
}
