import type { Resolver } from 'node:dns/promises';
import type { DomainListing, Finding } from '../../base/admin-api.ts';
import { codeOf } from '../../base/errors.ts';
import { fail, pass, unknown } from '../finding.ts';
import { hasOwnDomain, type Network } from '../network.ts';
import { atRegistrar, pointing } from './records.ts';

/** `certificate` is what is known of the domain's own, where it is to have one. */
export async function checkCustomDomain(
  resolver: Resolver,
  { settings, urls }: Network,
  { domain, name, isReserved }: DomainListing & { isReserved: boolean },
  certificate: Finding | undefined,
): Promise<Finding> {
  if (!isReserved)
    return fail(
      `${domain} leads nowhere, since "${name}" is no longer reserved.`,
      'Reserve it for a key again, or remove the domain.',
    );
  const results = await Promise.allSettled([resolver.resolve4(domain), resolver.resolve6(domain)]);
  if (results.some((result) => result.status === 'rejected' && codeOf(result.reason) === 'ECONNREFUSED'))
    return unknown('This machine has no resolver to ask.');
  const found = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  // An alias follows a change of address, but the automatic domain would change with it.
  const records = hasOwnDomain(settings) ? [`${domain}. CNAME ${urls.domain}.`] : pointing(domain, urls.addresses);
  const advice = `It needs: ${records.join('; ')}${hasOwnDomain(settings) ? ', or address records where it is the top of its zone' : ''}`;
  if (found.length === 0) return fail(`${domain} does not resolve.`, advice, [atRegistrar(records)]);
  const stray = found.filter((address) => !urls.addresses.includes(address));
  if (stray.length > 0 && settings.trustProxy.length === 0) {
    return fail(`${domain} resolves to ${stray.join(', ')}, not ${urls.addresses.join(', ')}.`, advice, [
      atRegistrar(records),
    ]);
  }
  const detail = `${domain} resolves to ${found.join(', ')}, and leads to ${name}.`;
  return certificate ? { ...certificate, detail: `${detail} ${certificate.detail}` } : pass(detail);
}
