import type { Diagnosis } from '../base/admin-api.ts';
import type { Log } from '../base/log.ts';
import type { Listeners } from '../http/listeners.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import type { Registry } from '../registry/registry.ts';
import type { Settings } from '../settings/definitions.ts';
import type { Store } from '../store/store.ts';
import { AcmeCertificate } from './certificates/acme.ts';
import { CertificateFiles } from './certificates/certificate-files.ts';
import type { CertificateSource } from './certificates/credentials.ts';
import { diagnose } from './doctor/doctor.ts';
import { NameServer } from './name-server.ts';
import type { PortMapper } from './port-mapping/port-mapper.ts';
import { startPortMapping } from './port-mapping/start.ts';
import { logAppUrls } from './summary.ts';

export interface ReachContext {
  settings: Settings;
  store: Store;
  urls: PublicUrls;
  registry: Registry;
  log: Log;
}

/** The way in from the internet: the name server, the certificate and the router's ports, each where it is on. */
export class Reach {
  readonly #context: ReachContext;
  readonly #nameServer: NameServer;
  readonly #certificate: CertificateSource | undefined;
  #mapper: PortMapper | undefined;

  constructor(context: ReachContext) {
    this.#context = context;
    this.#nameServer = new NameServer(context.settings, context.urls);
    this.#certificate = this.#certificateSource();
  }

  async start(listeners: Listeners): Promise<void> {
    const { settings, urls, log } = this.#context;
    if (settings.dnsPort !== undefined) await this.#nameServer.start(settings.dnsPort);
    if (this.#certificate) {
      await this.#certificate.start((credentials, domain) => listeners.useCertificate(credentials, domain));
      await listeners.startHttps();
    }
    if (settings.portMapping === 'on') this.#mapper = startPortMapping(settings, urls, log);
  }

  /** Logs where apps are, once the router has had its say. */
  announce(): void {
    const { settings, urls, log } = this.#context;
    if (this.#isRouterKnown) logAppUrls(urls, settings, log);
    else this.#mapper?.once('report', () => this.announce());
  }

  diagnose(): Promise<Diagnosis> {
    const { ports } = this.#context.urls;
    const parts = { nameServer: this.#nameServer, mapper: this.#mapper, certificate: this.#certificate };
    return diagnose({ ...this.#context, ...parts, ports });
  }

  async close(): Promise<void> {
    await this.#mapper?.close();
    await this.#certificate?.close();
    this.#nameServer.close();
  }

  get #isRouterKnown(): boolean {
    return this.#context.settings.portMapping === 'off' || this.#mapper?.report !== undefined;
  }

  #certificateSource(): CertificateSource | undefined {
    const { settings, urls, log } = this.#context;
    const { acmeEmail, tlsCert: cert, tlsKey: key } = settings;
    if (cert && key) return new CertificateFiles({ cert, key }, urls, log);
    if (!acmeEmail) return undefined;
    return new AcmeCertificate({ ...this.#context, nameServer: this.#nameServer, isReady: () => this.#isRouterKnown });
  }
}
