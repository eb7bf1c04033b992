import { createServer, IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { codeOf } from '../base/errors.ts';
import type { Settings } from '../settings/definitions.ts';
import { type FailureCode, rawFailure } from './failures.ts';
import { CHUNK_BYTES } from './held-bytes.ts';
import type { RequestListener, Visit } from './visit.ts';

/** Longer than the 60 s for which load balancers keep an idle connection, so that they close it first. */
export const KEEP_ALIVE_MS = 75_000;

/** Closing while the rest of a request is unread would reset the connection, and the answer with it. */
const LINGER_MS = 500;

const PARSER_FAILURES: Record<string, FailureCode> = {
  HPE_HEADER_OVERFLOW: 'headers-too-large',
  ERR_HTTP_REQUEST_TIMEOUT: 'head-timeout',
};

/** Node hands over the socket for any Upgrade. This leaves it to Node unless it is for a WebSocket, so h2c is ignored. */
class VisitorMessage extends IncomingMessage {
  declare asksToUpgrade: boolean;
  declare visit: Visit | undefined;

  /** A body piles up here before anybody reads it. */
  override push(chunk: Buffer | null): boolean {
    if (chunk) this.visit?.connection?.note(chunk.length + CHUNK_BYTES);
    return super.push(chunk);
  }

  get upgrade(): boolean {
    if (!this.asksToUpgrade) return false;
    if (this.method !== 'GET') return this.method === 'CONNECT';
    const { upgrade, 'content-length': length = '0', 'transfer-encoding': coding } = this.headers;
    return this.httpVersion === '1.1' && upgrade?.toLowerCase() === 'websocket' && length === '0' && !coding;
  }

  set upgrade(asks: boolean) {
    this.asksToUpgrade = asks;
  }
}

/** The HTTP/1 server. A request for a WebSocket takes the same route as any other, and may be refused like one. */
export function createHttpServer(settings: Settings, listener: RequestListener): Server {
  const server = createServer(
    {
      IncomingMessage: VisitorMessage,
      maxHeaderSize: settings.maxHeaderBytes,
      headersTimeout: Math.ceil(settings.headTimeout * 1000),
      connectionsCheckingInterval: Math.ceil(Math.min(5000, settings.headTimeout * 250)),
      // An upload may take any time for as long as it moves. The relay watches that.
      requestTimeout: 0,
      requireHostHeader: false,
      keepAliveTimeout: KEEP_ALIVE_MS,
      keepAlive: true,
      keepAliveInitialDelay: 60_000,
    },
    listener,
  );
  // Node would silently drop the headers past its own count.
  server.maxHeadersCount = 0;

  server.on('upgrade', (incoming: IncomingMessage, socket: Socket, early: Buffer) => {
    watchUpgrading(socket);
    if (early.length > 0) socket.unshift(early);
    inTurn(socket, () => {
      const outgoing = new ServerResponse(incoming);
      outgoing.shouldKeepAlive = false;
      outgoing.assignSocket(socket);
      outgoing.on('finish', () => socket.destroySoon());
      listener(incoming, outgoing);
    });
  });
  server.on('connect', (_incoming, socket: Socket) => refuse(socket, 'not-implemented'));
  server.on('clientError', (error, socket: Socket) =>
    refuse(socket, PARSER_FAILURES[codeOf(error) ?? ''] ?? 'bad-request', isFromBrowser(error)),
  );
  server.once('wind-down', (sockets: Set<Socket>) => {
    for (const socket of sockets) closeAfter(responseOn(socket));
    server.prependListener('request', (_incoming, outgoing) => closeAfter(outgoing));
  });
  return server;
}

/** Node no longer watches this socket, and `ws` does once its response is detached. Apart, so that it holds on to no request. */
function watchUpgrading(socket: Socket): void {
  socket.on('error', () => socket.destroy()).on('end', () => responseOn(socket) && socket.destroy());
}

function closeAfter(outgoing: ServerResponse | undefined): void {
  if (outgoing?.headersSent) outgoing.once('finish', () => outgoing.req.socket.destroySoon());
  else if (outgoing) outgoing.shouldKeepAlive = false;
}

const responseOn = (socket: Socket): ServerResponse | undefined =>
  (socket as Socket & { _httpMessage?: ServerResponse })._httpMessage;

/** Acts once the requests that came whole before on this connection have their responses. */
function inTurn(socket: Socket, act: () => void): void {
  const owed = responseOn(socket);
  if (owed?.req.complete) owed.once('finish', () => inTurn(socket, act));
  else if (socket.writable) act();
  else socket.destroySoon();
}

/** The parser reports its error again for each further chunk. */
const refused = new WeakSet<Socket>();

/** The error has only the last packet. A head that is too large may have begun in an earlier one, and is then likely a browser's. */
function isFromBrowser(error: Error & { rawPacket?: Buffer }): boolean {
  const packet = error.rawPacket?.toString('latin1') ?? '';
  if (codeOf(error) !== 'HPE_HEADER_OVERFLOW') return false;
  return /^accept:.*text\/html/im.test(packet) || !/^[A-Z]+ \S+ HTTP\//.test(packet);
}

function refuse(socket: Socket, code: FailureCode, wantsPage = false): void {
  if (refused.has(socket) || socket.destroyed) return;
  refused.add(socket);
  socket.on('error', () => socket.destroy()).on('end', () => socket.destroy());
  inTurn(socket, () => {
    if (responseOn(socket)?.headersSent) socket.destroy();
    else socket.end(rawFailure(code, wantsPage), () => setTimeout(() => socket.destroy(), LINGER_MS).unref());
  });
}
