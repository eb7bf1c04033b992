import { invalidArgument } from '../errors.ts';
import { headerList } from '../protocol/http.ts';
import { Request as ServerRequest } from './request.ts';
import { Response } from './response.ts';
import { VisitorSocket } from './visitor-socket.ts';

export interface UpgradeOptions {
  /** The subprotocol to use, which must be one that the visitor offered. */
  protocol?: string;
  /** Further headers for the 101. */
  headers?: HeadersInit;
}

/**
 * Accepts a visitor's WebSocket. It opens when the handler returns `response`; any other response refuses it.
 *
 * @example
 * const { socket, response } = upgradeWebSocket(request);
 * socket.onmessage = ({ data }) => socket.send(data);
 * return response;
 */
export function upgradeWebSocket(
  request: Request,
  options: UpgradeOptions = {},
): { socket: VisitorSocket; response: Response } {
  const exchange = ServerRequest.exchangeOf(request);
  if (!exchange)
    throw invalidArgument("This is not a visitor's request. If it is a copy, import 'browseraccess/globals' first.");
  if (!exchange.head.websocket) {
    throw invalidArgument("This request does not ask for a WebSocket. Check request.headers.get('upgrade') first.");
  }
  if (exchange.onAnswer) throw invalidArgument('This request has already been upgraded.');
  const { protocol = '', headers } = options;
  if (protocol && !headerList(exchange.head.headers, 'sec-websocket-protocol').includes(protocol)) {
    throw invalidArgument(`The visitor did not offer the subprotocol "${protocol}".`);
  }
  const response = new Response(null, { status: 101, headers });
  if (protocol) response.headers.set('Sec-WebSocket-Protocol', protocol);
  return { socket: new VisitorSocket(exchange, protocol), response };
}
