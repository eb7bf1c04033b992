import type { Server as HttpServer } from 'node:http';
import { createServer, type Server, type TLSSocket, type TlsOptions } from 'node:tls';
import type { Settings } from '../settings/definitions.ts';
import type { Connections } from './connections.ts';
import type { HostCertificates } from './host-certificates.ts';
import { Http2Acceptor } from './http2.ts';
import type { RequestListener } from './visit.ts';

export interface TlsServerContext {
  http1: HttpServer;
  listener: RequestListener;
  connections: Connections;
  hosts: HostCertificates;
  /** An authority has come for its challenge. */
  onValidation(socket: TLSSocket, hostname: string): void;
}

/** Forward secrecy and authenticated encryption only. TLS 1.3 has nothing else, and keeps Node's own list. */
export const CIPHERS = { minVersion: 'TLSv1.2', ciphers: 'ECDHE+AESGCM:ECDHE+CHACHA20' } as const;

const ACME_PROTOCOL = 'acme-tls/1';

function choiceOfCertificate({
  hosts,
  onValidation,
}: TlsServerContext): Pick<TlsOptions, 'ALPNCallback' | 'SNICallback'> {
  const validating = new WeakSet<TLSSocket>();
  return {
    ALPNCallback(this: TLSSocket, { servername, protocols }) {
      const challenge = protocols.includes(ACME_PROTOCOL) && hosts.challengeContextFor(servername);
      if (!challenge) return ['h2', 'http/1.1'].find((protocol) => protocols.includes(protocol));
      validating.add(this);
      this.setKeyCert(challenge);
      onValidation(this, servername);
      return ACME_PROTOCOL;
    },
    SNICallback(this: TLSSocket, servername, done) {
      // In TLS 1.3 this runs second, and would undo the choice of the challenge.
      done(null, validating.has(this) ? undefined : hosts.contextFor(servername));
    },
  };
}

/** The TLS listener. It hands HTTP/1.1 to the plain listener's server, so both have the same rules. */
export function createTlsServer(settings: Settings, context: TlsServerContext): Server {
  const { http1, listener, connections } = context;
  const http2 = new Http2Acceptor(settings, listener);
  const tcp = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
  const options = {
    ...tcp,
    ...CIPHERS,
    ...choiceOfCertificate(context),
    handshakeTimeout: settings.headTimeout * 1000,
  };
  const server = createServer(options, (socket) => {
    if (socket.alpnProtocol === 'h2') http2.accept(socket, connections.of(socket));
    else if (socket.alpnProtocol === ACME_PROTOCOL) socket.on('error', () => undefined).destroySoon();
    else http1.emit('connection', socket);
  });
  server.on('tlsClientError', (_error, socket) => socket.destroy());
  server.once('wind-down', () => http2.windDown());
  return server;
}
