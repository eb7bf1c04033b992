import { type DnsServer, startDns, type ZoneFacts } from '../../dns/index.ts';
import { listenFailure } from '../http/listen.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import type { Settings } from '../settings/definitions.ts';

/** Keeps the DNS server's zone in step with the gateway. */
export class NameServer {
  readonly #settings: Settings;
  readonly #urls: PublicUrls;
  #texts: ZoneFacts['texts'] = new Map();
  #serial = 0;
  #server: DnsServer | undefined;

  constructor(settings: Settings, urls: PublicUrls) {
    this.#settings = settings;
    this.#urls = urls;
  }

  /** The name that the parent zone's NS record should have. */
  get name(): string {
    return this.#settings.dnsNameServer ?? `ns.${this.#urls.domain}`;
  }

  async start(port: number, onPacket: (address: string) => void): Promise<void> {
    const { bind, dnsRateLimit } = this.#settings;
    this.#server = await startDns({ bind, port, rateLimit: dnsRateLimit, zone: this.#zone(), onPacket }).catch(
      (error: unknown) => {
        throw listenFailure(error, { bind, port, setting: 'dnsPort' });
      },
    );
    this.#urls.update({ dnsPort: this.#server.port });
    this.#urls.on('change', () => this.#server?.setZone(this.#zone()));
  }

  close(): void {
    this.#server?.close();
  }

  /** Replaces all TXT records. */
  setTexts(texts: ZoneFacts['texts']): void {
    this.#texts = texts;
    this.#server?.setZone(this.#zone());
  }

  #zone(): ZoneFacts {
    const { domain, addresses } = this.#urls;
    this.#serial = Math.max(this.#serial + 1, Math.floor(Date.now() / 1000));
    return { domain, addresses, nameServer: this.name, serial: this.#serial, texts: this.#texts };
  }
}
