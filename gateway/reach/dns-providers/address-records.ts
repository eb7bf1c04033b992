import { backoffMs } from '../../../client-lib/shared/backoff.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import type { Finding } from '../../base/admin-api.ts';
import type { Log } from '../../base/log.ts';
import type { PublicUrls } from '../../http/public-urls.ts';
import type { Settings } from '../../settings/definitions.ts';
import { fail, pass, unknown } from '../finding.ts';
import { Cloudflare } from './cloudflare.ts';
import { duckDns } from './duckdns.ts';
import { type DnsProvider, ProviderError } from './provider.ts';

export interface RecordsContext {
  settings: Settings;
  urls: PublicUrls;
  log: Log;
}

/** In checks of the router. Somebody may have changed the records, or the provider may see another address. */
const REFRESH_IN_CHECKS = 10;

/** Keeps the domain's and the wildcard's address records current at a provider. */
export class AddressRecords {
  readonly provider: DnsProvider;
  finding: Finding = unknown('No public address is known yet to give the DNS provider.');
  readonly #context: RecordsContext;
  readonly #stopped = new AbortController();
  /** Nobody else can tell the public address. */
  readonly #asksProvider: boolean;
  #updating: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
  #notBefore = 0;

  constructor(context: RecordsContext) {
    const { settings, urls } = context;
    const options = { domain: settings.domain, token: settings.dnsToken ?? '', signal: this.#stopped.signal };
    this.#context = context;
    this.provider = settings.dnsProvider === 'duckdns' ? duckDns(options) : new Cloudflare(options);
    this.#asksProvider =
      settings.dnsProvider === 'duckdns' && settings.portMapping === 'off' && urls.publicAddresses.length === 0;
  }

  start(): void {
    const { urls } = this.#context;
    let known = `${urls.publicAddresses}`;
    urls.on('change', () => {
      if (known !== `${urls.publicAddresses}` && !this.#asksProvider) this.#plan(0);
      known = `${urls.publicAddresses}`;
    });
    this.#plan(0);
  }

  close(): void {
    this.#stopped.abort();
    clearTimeout(this.#timer);
  }

  #plan(waitMs: number): void {
    clearTimeout(this.#timer);
    if (this.#stopped.signal.aborted) return;
    const update = (): void => {
      this.#updating = this.#updating.then(() => this.#update());
    };
    this.#timer = setTimeout(update, Math.min(86_400_000, Math.max(waitMs, this.#notBefore - Date.now()))).unref();
  }

  async #update(): Promise<void> {
    const { settings, urls } = this.#context;
    const refreshMs = settings.routerCheckInterval * REFRESH_IN_CHECKS * 1000;
    const addresses = this.#asksProvider ? [] : urls.publicAddresses;
    if (addresses.length === 0 && !this.#asksProvider) return;
    try {
      const seen = await this.provider.setAddresses(addresses);
      if (this.#asksProvider) urls.update({ externalAddress: seen });
      this.#failures = 0;
      this.#tell(
        pass(`At ${this.provider.name}, ${urls.domain} and *.${urls.domain} lead to ${seen ?? addresses.join(', ')}.`),
      );
      const isCurrent = this.#asksProvider || `${addresses}` === `${urls.publicAddresses}`;
      this.#plan(isCurrent ? refreshMs : 0);
    } catch (error) {
      this.#notBefore = (error instanceof ProviderError && error.notBefore) || 0;
      this.#tell(fail(`The address records cannot be set: ${messageOf(error)}.`, 'The gateway keeps trying.'));
      this.#plan(backoffMs(++this.#failures, 4000, Math.max(4000, refreshMs)));
    }
  }

  #tell(finding: Finding): void {
    const isNews = finding.detail !== this.finding.detail && !this.#stopped.signal.aborted;
    if (isNews) this.#context.log[finding.status === 'pass' ? 'info' : 'warn'](finding.detail);
    this.finding = finding;
  }
}
