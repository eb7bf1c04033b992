import type { Access } from '../access/access.ts';
import type { DomainListing } from '../base/admin-api.ts';
import type { Log } from '../base/log.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import { createReloader } from '../store/reloader.ts';
import type { Store } from '../store/store.ts';
import { CustomDomains } from './custom-domains.ts';

export interface DomainRoutesContext {
  store: Store;
  access: Access;
  urls: PublicUrls;
  log: Log;
}

/** Routes the stored custom domains, each for as long as its name is reserved. */
export class DomainRoutes {
  readonly stored: CustomDomains;
  readonly refresh: () => Promise<void>;
  /** As last read. They stay in force if the store cannot be read. */
  all: DomainListing[] = [];
  readonly #context: DomainRoutesContext;

  constructor(context: DomainRoutesContext) {
    this.#context = context;
    this.refresh = createReloader(() => this.#load(), context.log);
    this.stored = new CustomDomains(context.store);
  }

  get active(): DomainListing[] {
    return this.all.filter(({ name }) => this.#context.access.reservedFor(name));
  }

  async start(): Promise<void> {
    await this.#load();
    this.#context.access.onChange(() => this.#apply());
    this.stored.document.watch(() => void this.refresh());
  }

  async #load(): Promise<void> {
    this.all = await this.stored.list();
    this.#apply();
  }

  #apply(): void {
    const { access, urls } = this.#context;
    urls.update({ customDomains: this.all.map(({ domain, name }) => [domain, access.reservedFor(name) && name]) });
  }
}
