// https://developers.cloudflare.com/api/resources/dns/
import { isIPv4 } from 'node:net';
import { z } from 'zod';
import { callProvider, type DnsProvider, ProviderError, type ProviderOptions } from './provider.ts';

/** The comment on the records that are the gateway's. It changes no other. */
const MARK = 'BrowserAccess';
const TTL_SECONDS = 60;
const MAX_PAGES = 20;
/** Another node of a cluster has just made or deleted the same record. */
const ALREADY_DONE = [81044, 81057, 81058];

const envelope = z.object({
  success: z.boolean(),
  errors: z.array(z.object({ code: z.number(), message: z.string() })).default([]),
  result: z.unknown().optional(),
  result_info: z.object({ total_pages: z.number().optional() }).nullish(),
});
const zone = z.object({ id: z.string().regex(/^\w+$/) });
const record = zone.extend({ type: z.string(), content: z.string(), comment: z.string().nullish() });

type DnsRecord = z.output<typeof record>;
type Wanted = Pick<DnsRecord, 'type' | 'content'>;

/** Cloudflare gives an IPv6 address back in its shortest form, and a text with or without its quotes. */
const identityOf = ({ type, content }: Wanted): string =>
  type === 'AAAA' ? (URL.parse(`http://[${content}]`)?.hostname ?? content) : content.replaceAll('"', '');

export class Cloudflare implements DnsProvider {
  readonly name = 'Cloudflare';
  readonly holdsOneText = false;
  readonly #options: ProviderOptions;
  #zoneId: string | undefined;

  constructor(options: ProviderOptions) {
    this.#options = options;
  }

  async setAddresses(addresses: string[]): Promise<undefined> {
    const wanted = addresses.map((content) => ({ type: isIPv4(content) ? 'A' : 'AAAA', content }));
    for (const name of [this.#options.domain, `*.${this.#options.domain}`]) {
      const found = (await this.#records(name)).filter(({ type }) => ['A', 'AAAA', 'CNAME'].includes(type));
      const foreign = found.find(
        (other) => other.comment !== MARK && !wanted.map(identityOf).includes(identityOf(other)),
      );
      if (foreign) {
        throw new ProviderError(
          `${name} has the record ${foreign.type} ${foreign.content}, which is not the gateway's. Delete it, or give it the comment ${MARK}`,
        );
      }
      await this.#replace(name, found, wanted);
    }
  }

  async setTexts(values: string[]): Promise<void> {
    const name = `_acme-challenge.${this.#options.domain}`;
    const found = (await this.#records(name)).filter(({ type }) => type === 'TXT');
    await this.#replace(
      name,
      found,
      values.map((value) => ({ type: 'TXT', content: `"${value}"` })),
    );
  }

  /** It adds before it deletes, so that the name is never without an answer. */
  async #replace(name: string, found: DnsRecord[], wanted: Wanted[]): Promise<void> {
    const path = `zones/${this.#zoneId}/dns_records`;
    const lacks = (records: Wanted[], one: Wanted): boolean => !records.map(identityOf).includes(identityOf(one));
    for (const missing of wanted.filter((one) => lacks(found, one))) {
      await this.#call('POST', path, { ...missing, name, ttl: TTL_SECONDS, proxied: false, comment: MARK });
    }
    for (const { id } of found.filter((one) => one.comment === MARK && lacks(wanted, one)))
      await this.#call('DELETE', `${path}/${id}`);
  }

  async #records(name: string): Promise<DnsRecord[]> {
    this.#zoneId ??= await this.#findZone();
    return this.#list(`zones/${this.#zoneId}/dns_records`, name, record).catch((error: unknown) => {
      // The zone may have been made anew.
      this.#zoneId = undefined;
      throw error;
    });
  }

  async #findZone(): Promise<string> {
    for (const labels = this.#options.domain.split('.'); labels.length > 1; labels.shift()) {
      const [found] = await this.#list('zones', labels.join('.'), zone);
      if (found) return found.id;
    }
    throw new ProviderError(`BA_DNS_TOKEN has no zone at Cloudflare that holds ${this.#options.domain}`);
  }

  async #list<T>(path: string, name: string, schema: z.ZodType<T>): Promise<T[]> {
    const all: T[] = [];
    for (let page = 1, pages = 1; page <= Math.min(pages, MAX_PAGES); page++) {
      const reply = await this.#call(
        'GET',
        `${path}?${new URLSearchParams({ name, page: `${page}`, per_page: '50' })}`,
      );
      const { data } = schema.array().safeParse(reply.result);
      if (!data) throw new ProviderError("Cloudflare's reply makes no sense");
      all.push(...data);
      pages = reply.result_info?.total_pages ?? 1;
    }
    return all;
  }

  async #call(method: string, path: string, body?: object): Promise<z.output<typeof envelope>> {
    const headers = { Authorization: `Bearer ${this.#options.token}`, 'Content-Type': 'application/json' };
    const url = new URL(`https://api.cloudflare.com/client/v4/${path}`);
    const { status, text } = await callProvider(url, { method, headers, body: JSON.stringify(body) }, this.#options);
    const { data } = envelope.safeParse(await new Response(text).json().catch(() => undefined));
    const [error] = data?.errors ?? [];
    if (data && (data.success || ALREADY_DONE.includes(error?.code ?? 0))) return data;
    const hint =
      status === 401 || status === 403 ? '. BA_DNS_TOKEN must be an API token that may edit the DNS of the zone' : '';
    throw new ProviderError(
      `Cloudflare answers with ${status}${error ? `: ${error.message.slice(0, 200)}` : ''}${hint}`,
    );
  }
}
