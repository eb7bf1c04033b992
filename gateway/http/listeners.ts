import { X509Certificate } from 'node:crypto';
import type { Server } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Server as TlsServer } from 'node:tls';
import { unmapped } from '../base/addresses.ts';
import type { Log } from '../base/log.ts';
import { Connections, type ConnectionsContext } from './connections.ts';
import { HostCertificates, type KeyPair } from './host-certificates.ts';
import { LINGER_MS, type Listener, listen } from './listen.ts';
import { TrustedProxies } from './proxies.ts';
import type { PublicUrls } from './public-urls.ts';
import { requestListener } from './request-listener.ts';
import { createHttpServer } from './server.ts';
import { CIPHERS, createTlsServer } from './tls-server.ts';
import type { VisitListener } from './visit.ts';

export interface ListenersContext extends ConnectionsContext {
  urls: PublicUrls;
  log: Log;
}

/** The HTTP port, and the HTTPS port where there is one. */
export class Listeners {
  readonly hosts = new HostCertificates();
  readonly #context: ListenersContext;
  readonly #http: Server;
  readonly #https: TlsServer;
  readonly #open: Listener[] = [];

  constructor(context: ListenersContext, route: VisitListener) {
    const { settings } = context;
    const proxies = new TrustedProxies(settings.trustProxy);
    const connections = new Connections(context, proxies);
    const listener = requestListener(
      context,
      proxies,
      connections,
      (visit) => this.hosts.answerChallenge(visit) || route(visit),
    );
    this.#context = context;
    this.#http = createHttpServer(settings, listener);
    this.#https = createTlsServer(settings, {
      http1: this.#http,
      listener,
      connections,
      hosts: this.hosts,
      onValidation: ({ remoteAddress = '' }, hostname) =>
        context.arrivals.noteRequest({ scheme: 'https', host: hostname, hostname, address: unmapped(remoteAddress) }),
    });
    connections.watch(this.#http, 'plain');
    connections.watch(this.#https, 'tls');
  }

  async startHttp(): Promise<void> {
    this.#context.urls.update({ httpPort: await this.#listen(this.#http, 'port') });
  }

  async startHttps(): Promise<void> {
    this.#context.urls.update({ httpsPort: await this.#listen(this.#https, 'httpsPort') });
  }

  /** Connections that are open keep the one they had. */
  useCertificate({ cert, key }: KeyPair, domain: string): void {
    this.#https.setSecureContext({ cert, key, ...CIPHERS });
    const certifiedNames = new X509Certificate(cert).subjectAltName?.toLowerCase().match(/(?<=dns:)[\w*.-]+/g) ?? [];
    this.#context.urls.update({ certifiedDomain: domain, certifiedNames });
  }

  useHostCertificates(certificates: (KeyPair & { domain: string })[]): void {
    this.hosts.replace(certificates);
    this.#context.urls.update({ certifiedHosts: certificates.map(({ domain }) => domain) });
  }

  /** A load balancer tries another node when it cannot connect, but would pass a 503 on to the visitor. */
  async leaveBalancer(): Promise<void> {
    for (const listener of this.#open) listener.windDown();
    // For the requests on connections that were just accepted.
    await sleep(LINGER_MS);
  }

  async close(): Promise<void> {
    for (const listener of this.#open.toReversed()) await listener.close();
  }

  async #listen(server: Server | TlsServer, setting: 'port' | 'httpsPort'): Promise<number> {
    const { settings, log } = this.#context;
    const listener = await listen(server, { bind: settings.bind, port: settings[setting], setting }, log);
    this.#open.push(listener);
    return listener.port;
  }
}
