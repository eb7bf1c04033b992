import type { Server as HttpServer } from 'node:http';
import { createServer, type Server } from 'node:tls';
import type { Settings } from '../settings/definitions.ts';
import { Http2Acceptor } from './http2.ts';
import type { RequestListener } from './visit.ts';

/** The TLS listener. It hands HTTP/1.1 to the plain listener's server, so both have the same rules. */
export function createTlsServer(settings: Settings, http1: HttpServer, listener: RequestListener): Server {
  const http2 = new Http2Acceptor(settings, listener);
  const options = { ALPNProtocols: ['h2', 'http/1.1'], handshakeTimeout: settings.headTimeout * 1000 };
  const server = createServer(
    { ...options, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 },
    (socket) => (socket.alpnProtocol === 'h2' ? http2.accept(socket) : http1.emit('connection', socket)),
  );
  server.on('tlsClientError', (_error, socket) => socket.destroy());
  server.once('wind-down', () => http2.windDown());
  server.maxConnections = settings.maxConnections;
  return server;
}
