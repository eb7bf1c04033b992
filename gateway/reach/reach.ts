import type { Access } from '../access/access.ts';
import type { Diagnosis } from '../base/admin-api.ts';
import type { Log } from '../base/log.ts';
import type { Arrivals } from '../http/arrivals.ts';
import type { Listeners } from '../http/listeners.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import type { DomainRoutes } from '../registry/domain-routes.ts';
import type { Registry } from '../registry/registry.ts';
import type { Settings } from '../settings/definitions.ts';
import type { Store } from '../store/store.ts';
import { Announcer } from './announcer.ts';
import { AcmeCertificates } from './certificates/acme.ts';
import { CertificateFiles } from './certificates/certificate-files.ts';
import type { CertificateSource } from './certificates/credentials.ts';
import { AddressRecords } from './dns-providers/address-records.ts';
import { diagnose } from './doctor/doctor.ts';
import { NameServer } from './name-server.ts';
import { RouterWatch } from './router-watch.ts';

export interface ReachContext {
  settings: Settings;
  store: Store;
  urls: PublicUrls;
  arrivals: Arrivals;
  access: Access;
  registry: Registry;
  domains: DomainRoutes;
  log: Log;
}

/** The way in from the internet: the name server, the certificate and the router's ports, each where it is on. */
export class Reach {
  readonly #context: ReachContext;
  readonly #nameServer: NameServer;
  readonly #addressRecords: AddressRecords | undefined;
  #certificate: CertificateSource | undefined;
  readonly #router: RouterWatch;

  constructor(context: ReachContext) {
    this.#context = context;
    this.#nameServer = new NameServer(context.settings, context.urls);
    this.#router = new RouterWatch(context);
    this.#addressRecords = context.settings.dnsProvider && new AddressRecords(context);
  }

  async start(listeners: Listeners): Promise<void> {
    const { settings, arrivals } = this.#context;
    if (settings.dnsPort !== undefined)
      await this.#nameServer.start(settings.dnsPort, (address) => arrivals.noteQuery(address));
    this.#certificate = this.#certificateSource(listeners);
    if (this.#certificate) {
      await this.#certificate.start((credentials, domain) => listeners.useCertificate(credentials, domain));
      await listeners.startHttps();
    }
    this.#router.start();
    this.#addressRecords?.start();
  }

  /** Tells where apps are, once the router has had its say, and from then on. */
  announce(): void {
    const announcer = new Announcer(this.#context.log);
    const tell = (): void => {
      if (this.#router.isSettled)
        announcer.tell(
          this.#router.network,
          [this.#addressRecords?.finding ?? [], this.#certificate?.finding() ?? []].flat(),
        );
    };
    this.#router.on('change', tell);
    this.#context.urls.on('change', tell);
    tell();
  }

  diagnose(): Promise<Diagnosis> {
    const parts = {
      nameServer: this.#nameServer,
      router: this.#router,
      addressRecords: this.#addressRecords,
      certificate: this.#certificate,
    };
    return diagnose({ ...this.#context, ...parts });
  }

  async close(): Promise<void> {
    await this.#router.close();
    await this.#certificate?.close();
    this.#addressRecords?.close();
    this.#nameServer.close();
  }

  #certificateSource(listeners: Listeners): CertificateSource | undefined {
    const { settings, urls, log } = this.#context;
    const { acmeEmail, tlsCert: cert, tlsKey: key } = settings;
    if (cert && key) return new CertificateFiles({ cert, key }, urls, log);
    if (!acmeEmail) return undefined;
    const parts = { nameServer: this.#nameServer, router: this.#router, provider: this.#addressRecords?.provider };
    return new AcmeCertificates({ ...this.#context, ...parts, listeners });
  }
}
