// https://www.duckdns.org/spec.jsp. A name there answers for all names below it too.
import { isIPv4, isIPv6 } from 'node:net';
import { callProvider, type DnsProvider, ProviderError, type ProviderOptions } from './provider.ts';

export function duckDns(options: ProviderOptions): DnsProvider {
  const subname = options.domain.split('.').at(-3) ?? '';

  /** Resolves to the lines of the answer after its OK. */
  async function update(fields: Record<string, string>): Promise<string[]> {
    // The API takes its token nowhere but in the query.
    const query = new URLSearchParams({ domains: subname, token: options.token, ...fields, verbose: 'true' });
    const { status, text } = await callProvider(new URL(`https://www.duckdns.org/update?${query}`), {}, options);
    const [verdict, ...rest] = text.split('\n').map((line) => line.trim());
    if (verdict === 'OK') return rest;
    throw new ProviderError(
      verdict === 'KO'
        ? `DuckDNS refuses: BA_DNS_TOKEN is wrong, or its account does not have "${subname}"`
        : `DuckDNS answers with ${status}`,
    );
  }

  return {
    name: 'DuckDNS',
    holdsOneText: true,
    async setAddresses(addresses) {
      const ipv6 = addresses.find((address) => isIPv6(address));
      const [used = ''] = await update({
        ip: addresses.find((address) => isIPv4(address)) ?? '',
        ...(ipv6 && { ipv6 }),
      });
      return isIPv4(used) ? used : undefined;
    },
    async setTexts([txt]) {
      await update(txt ? { txt } : { txt: '', clear: 'true' });
    },
  };
}
