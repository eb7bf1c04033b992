import { randomBytes } from 'node:crypto';
import type { Resolver } from 'node:dns/promises';
import { isIPv4 } from 'node:net';
import { isLoopbackHost, isPublicAddress } from '../../base/addresses.ts';
import type { Finding, Paste } from '../../base/admin-api.ts';
import { codeOf } from '../../base/errors.ts';
import { envLines } from '../advice.ts';
import { fail, off, pass, unknown } from '../finding.ts';
import { type Network, visitedAt } from '../network.ts';
import { addressRecords, atRegistrar } from './records.ts';

function adviceFor({ settings, urls, arrivals }: Network): [advice: string, paste?: Paste[]] {
  if (settings.domain === 'auto') {
    return ["This network's resolver may hide private addresses (rebinding protection), or the service may be down."];
  }
  if (settings.dnsProvider)
    return ["The domain's name servers must be the provider's. A change takes a minute to spread."];
  if (!urls.ports.dns) return [`It needs: ${addressRecords(urls).join('; ')}`, [atRegistrar(addressRecords(urls))]];
  if (arrivals.fromInternetAt('dns', 53) !== undefined) {
    return [
      "Resolvers on the internet do reach the gateway. This network's may have an old answer, or be unable to loop back.",
    ];
  }
  return [
    'No query has come from the internet. If the links above pass, your provider likely blocks port 53. Then put these records in place of the NS record, or use a DNS provider.',
    [atRegistrar(addressRecords(urls)), envLines(['BA_DNS_PORT=off'])],
  ];
}

export async function checkWildcard(resolver: Resolver, network: Network): Promise<Finding> {
  const { domain, addresses } = network.urls;
  if (isLoopbackHost(domain)) return off('Browsers resolve *.localhost by themselves.');
  const name = `doctor-${randomBytes(4).toString('hex')}.${domain}`;
  try {
    const found = await (addresses.some((address) => isIPv4(address))
      ? resolver.resolve4(name)
      : resolver.resolve6(name));
    const detail = `*.${domain} resolves to ${found.join(', ')}`;
    if (found.some((address) => addresses.includes(address))) return pass(`${detail}.`);
    if (network.settings.publicAddress.length === 0 && !addresses.some(isPublicAddress)) {
      return unknown(`${detail}, which may or may not lead here.`, 'Set BA_PUBLIC_ADDRESS.');
    }
    return fail(`${detail}, not ${addresses.join(', ')}.`, ...adviceFor(network));
  } catch (error) {
    if (visitedAt(network) !== undefined)
      return pass(`Visitors find ${domain}, though this network's resolver does not.`);
    if (codeOf(error) === 'ECONNREFUSED') return unknown('This machine has no resolver to ask.');
    return fail(`*.${domain} does not resolve (${codeOf(error)}).`, ...adviceFor(network));
  }
}
