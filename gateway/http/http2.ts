import {
  createServer,
  type Http2Server,
  type Http2ServerRequest,
  type Http2ServerResponse,
  type Http2Session,
  type ServerHttp2Session,
} from 'node:http2';
import type { TLSSocket } from 'node:tls';
import type { Settings } from '../settings/definitions.ts';
import type { Connection } from './connection.ts';
import { CHUNK_BYTES } from './held-bytes.ts';
import { KEEP_ALIVE_MS } from './server.ts';
import type { Incoming, Outgoing, RequestListener } from './visit.ts';

/** Takes HTTP/2 connections. Node's objects for them stand in for the HTTP/1 ones, as far as http/versions.ts says. */
export class Http2Acceptor {
  readonly #settings: Settings;
  readonly #listener: RequestListener;
  readonly #server: Http2Server;
  readonly #sessions = new Map<Http2Session | undefined, TLSSocket>();

  constructor(settings: Settings, listener: RequestListener) {
    this.#settings = settings;
    this.#listener = listener;
    const options = {
      // Node resets a stream that is past its own bounds. These leave room to answer 431 first.
      settings: {
        maxConcurrentStreams: settings.maxRequestsPerConnection,
        maxHeaderListSize: settings.maxHeaderBytes * 4,
      },
      maxHeaderListPairs: 4096,
      maxSendHeaderBlockLength: 1024 * 1024,
      // In megabytes. It counts responses that are waiting for the visitor, which their credit bounds already.
      maxSessionMemory: 512,
      strictSingleValueFields: false,
    };
    this.#server = createServer(options, (request, response) => this.#serve(request, response, false))
      .on('checkContinue', (request, response) => this.#serve(request, response, true))
      .on('connect', (request, response) => this.#serve(request, response, false));
  }

  accept(socket: TLSSocket, connection: Connection | undefined): void {
    this.#server.once('session', (session) => {
      connection?.speaksHttp2(session);
      this.#sessions.set(
        session.on('close', () => this.#sessions.delete(session)),
        socket,
      );
      closeWhenUnused(session);
      closeWhenStuck(session, socket, this.#settings.stallTimeout);
    });
    this.#server.emit('connection', socket);
  }

  /** Tells visitors to use a new connection for their next request. */
  windDown(): void {
    for (const session of this.#sessions.keys()) session?.close();
  }

  #serve(request: Http2ServerRequest, response: Http2ServerResponse, expectsContinue: boolean): void {
    // The reset came in one packet with the head. Node's own 100 would throw now, where nothing can catch it.
    if (request.stream.closed || request.stream.destroyed) {
      request.stream.destroy();
      return;
    }
    if (expectsContinue) response.writeContinue();
    breakBodyOnReset(request);
    // Node closes the response to a HEAD only once it has been ended, even if its stream is gone.
    if (request.method === 'HEAD') request.stream.once('close', () => response.end());
    const [incoming, outgoing] = [request as unknown as Incoming, response as unknown as Outgoing];
    const headerBytes = request.rawHeaders.reduce((sum, text) => sum + text.length, 0);
    const fault = headerBytes > this.#settings.maxHeaderBytes ? 'headers-too-large' : undefined;
    const socket = this.#sessions.get(request.stream.session);
    this.#listener(incoming, outgoing, socket, request.method === 'CONNECT' ? 'not-implemented' : fault);
  }
}

/** Node would end the body of a request that was reset, and so make a part of it look whole. */
function breakBodyOnReset(request: Http2ServerRequest): void {
  const { stream } = request;
  request.once('aborted', () => request.destroy());
  if (stream.endAfterHeaders) return;
  // After the response, Node tells of no reset that lacks an error code. But a true end comes before the stream closes.
  const { push } = stream;
  stream.push = (chunk) => {
    if (chunk === null) stream.push = push;
    else (request as unknown as Incoming).visit?.connection?.note(chunk.length + CHUNK_BYTES);
    if (chunk === null && stream.closed) stream.emit('aborted');
    return push.call(stream, chunk);
  };
}

/** Node's own timeout counts any byte as use, so pings or a head that never ends would keep a session for ever. */
function closeWhenUnused(session: ServerHttp2Session): void {
  let streams = 0;
  const timer = setTimeout(() => streams === 0 && session.destroy(), KEEP_ALIVE_MS).unref();
  session.on('close', () => clearTimeout(timer));
  session.on('stream', (stream) => {
    streams++;
    stream.on('close', () => --streams === 0 && !session.destroyed && timer.refresh());
  });
}

/** Node can miss that a connection has broken, and then neither reads nor writes. On a live one, a ping moves bytes. */
function closeWhenStuck(session: ServerHttp2Session, socket: TLSSocket, seconds: number): void {
  let lastMoved: number | undefined;
  const timer = setInterval(() => {
    const moved = socket.bytesRead + socket.bytesWritten;
    if (moved === lastMoved) socket.destroy();
    else if (!session.destroyed) session.ping(() => undefined);
    lastMoved = moved;
  }, seconds * 1000).unref();
  socket.on('close', () => clearInterval(timer));
}
