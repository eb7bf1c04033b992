import type { Diagnosis } from '../base/admin-api.ts';
import type { Log } from '../base/log.ts';
import type { Arrivals } from '../http/arrivals.ts';
import type { Listeners } from '../http/listeners.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import type { Registry } from '../registry/registry.ts';
import type { Settings } from '../settings/definitions.ts';
import type { Store } from '../store/store.ts';
import { Announcer } from './announcer.ts';
import { AcmeCertificate } from './certificates/acme.ts';
import { CertificateFiles } from './certificates/certificate-files.ts';
import type { CertificateSource } from './certificates/credentials.ts';
import { diagnose } from './doctor/doctor.ts';
import { NameServer } from './name-server.ts';
import { port53Obstacle } from './network.ts';
import { RouterWatch } from './router-watch.ts';

export interface ReachContext {
  settings: Settings;
  store: Store;
  urls: PublicUrls;
  arrivals: Arrivals;
  registry: Registry;
  log: Log;
}

/** The way in from the internet: the name server, the certificate and the router's ports, each where it is on. */
export class Reach {
  readonly #context: ReachContext;
  readonly #nameServer: NameServer;
  readonly #certificate: CertificateSource | undefined;
  readonly #router: RouterWatch;

  constructor(context: ReachContext) {
    this.#context = context;
    this.#nameServer = new NameServer(context.settings, context.urls);
    this.#router = new RouterWatch(context);
    this.#certificate = this.#certificateSource();
  }

  async start(listeners: Listeners): Promise<void> {
    const { settings, arrivals } = this.#context;
    if (settings.dnsPort !== undefined)
      await this.#nameServer.start(settings.dnsPort, (address) => arrivals.noteQuery(address));
    if (this.#certificate) {
      await this.#certificate.start((credentials, domain) => listeners.useCertificate(credentials, domain));
      await listeners.startHttps();
    }
    this.#router.start();
  }

  /** Tells where apps are, once the router has had its say, and from then on. */
  announce(): void {
    const announcer = new Announcer(this.#context.log);
    const tell = (): void => {
      if (this.#router.isSettled) announcer.tell(this.#router.network, this.#certificate?.finding());
    };
    this.#router.on('change', tell);
    this.#context.urls.on('change', tell);
    tell();
  }

  diagnose(): Promise<Diagnosis> {
    const parts = { nameServer: this.#nameServer, router: this.#router, certificate: this.#certificate };
    return diagnose({ ...this.#context, ...parts });
  }

  async close(): Promise<void> {
    await this.#router.close();
    await this.#certificate?.close();
    this.#nameServer.close();
  }

  #certificateSource(): CertificateSource | undefined {
    const { settings, urls, log } = this.#context;
    const { acmeEmail, tlsCert: cert, tlsKey: key } = settings;
    if (cert && key) return new CertificateFiles({ cert, key }, urls, log);
    if (!acmeEmail) return undefined;
    return new AcmeCertificate({
      ...this.#context,
      nameServer: this.#nameServer,
      isReady: () => this.#router.isSettled,
      obstacle: () => port53Obstacle(this.#router.network),
    });
  }
}
