import { z } from 'zod';
import { isLabel } from '../../client-lib/protocol/names.ts';
import { isLoopbackHost } from '../base/addresses.ts';
import type { DomainListing } from '../base/admin-api.ts';
import { Refusal } from '../base/errors.ts';
import * as value from '../settings/values.ts';
import { Document, type DocumentFormat } from '../store/document.ts';
import type { Store } from '../store/store.ts';

export const DOMAINS_FORMAT: DocumentFormat<{ domains: DomainListing[] }> = {
  name: 'domains',
  version: 1,
  schema: z.object({ domains: z.array(z.object({ domain: z.string(), name: z.string() })) }),
  empty: { domains: [] },
};

const MAX_DOMAINS = 1000;

function parseDomain(given: unknown): string {
  if (typeof given !== 'string' || given.includes('*') || !given.includes('.')) {
    throw new Refusal('invalid-argument', 'The domain must be one whole name, such as www.example.com.');
  }
  const { data, error } = value.domain.safeParse(given);
  if (!data) throw new Refusal('invalid-argument', `The domain ${error?.issues[0]?.message}.`);
  return data;
}

/** The domains that the admin has pointed at reserved names, as they are stored. */
export class CustomDomains {
  readonly document: Document<{ domains: DomainListing[] }>;

  constructor(store: Store) {
    this.document = new Document(store, DOMAINS_FORMAT);
  }

  async list(): Promise<DomainListing[]> {
    return (await this.document.read()).domains;
  }

  /** Adding a domain again points it at the new name. */
  async add(
    given: { domain?: unknown; name?: unknown },
    ownDomain: string,
    reservedNames: string[],
  ): Promise<DomainListing> {
    const domain = parseDomain(given.domain);
    const name = typeof given.name === 'string' ? given.name.trim().toLowerCase() : '';
    if (isLoopbackHost(domain) || `.${domain}`.endsWith(`.${ownDomain}`)) {
      throw new Refusal('invalid-argument', `${domain} is already one of the gateway's own names.`);
    }
    if (!isLabel(name)) throw new Refusal('invalid-argument', 'The name must be that of an app, such as shop.');
    // Any key could otherwise take the name, and the domain with it.
    if (!reservedNames.includes(name)) {
      throw new Refusal(
        'invalid-argument',
        `The name "${name}" is not reserved. Make a key that reserves it: browseraccess key create --reserved ${name}`,
      );
    }
    await this.document.update(({ domains }) => {
      const others = domains.filter((other) => other.domain !== domain);
      if (others.length >= MAX_DOMAINS) throw new Refusal('invalid-argument', `There may be ${MAX_DOMAINS} domains.`);
      return { domains: [...others, { domain, name }] };
    });
    return { domain, name };
  }

  remove(given: string): Promise<void> {
    const domain = parseDomain(given);
    return this.document.update(({ domains }) => {
      if (!domains.some((other) => other.domain === domain)) throw new Refusal('not-found', 'There is no such domain.');
      return { domains: domains.filter((other) => other.domain !== domain) };
    });
  }
}
