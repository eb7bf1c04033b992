import type { Server as HttpServer } from 'node:http';
import { createServer, type Server } from 'node:tls';
import type { Settings } from '../settings/definitions.ts';
import type { Connections } from './connections.ts';
import { Http2Acceptor } from './http2.ts';
import type { RequestListener } from './visit.ts';

/** Forward secrecy and authenticated encryption only. TLS 1.3 has nothing else, and keeps Node's own list. */
export const CIPHERS = { minVersion: 'TLSv1.2', ciphers: 'ECDHE+AESGCM:ECDHE+CHACHA20' } as const;

/** The TLS listener. It hands HTTP/1.1 to the plain listener's server, so both have the same rules. */
export function createTlsServer(
  settings: Settings,
  http1: HttpServer,
  listener: RequestListener,
  connections: Connections,
): Server {
  const http2 = new Http2Acceptor(settings, listener);
  const options = { ALPNProtocols: ['h2', 'http/1.1'], handshakeTimeout: settings.headTimeout * 1000 };
  const server = createServer(
    { ...options, ...CIPHERS, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 },
    (socket) =>
      socket.alpnProtocol === 'h2' ? http2.accept(socket, connections.of(socket)) : http1.emit('connection', socket),
  );
  server.on('tlsClientError', (_error, socket) => socket.destroy());
  server.once('wind-down', () => http2.windDown());
  return server;
}
