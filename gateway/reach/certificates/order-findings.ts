import type { Finding, Paste } from '../../base/admin-api.ts';
import type { Settings } from '../../settings/definitions.ts';
import { envLines, PROVIDER_SETTINGS } from '../advice.ts';
import { fail, pass } from '../finding.ts';
import { causeOf, type Failure, lifeOf } from './acme-state.ts';
import { dateOf } from './credentials.ts';
import type { OrderQueue } from './order-queue.ts';

function adviceOn(failure: Failure, isWildcard: boolean, settings: Settings): [advice: string, paste?: Paste[]] {
  switch (causeOf(failure)) {
    case 'quota':
      if (settings.domain !== 'auto') return ["The authority's rate limit is reached."];
      return [
        `All users of ${settings.autoDomainSuffix} share one quota of certificates, which is used up. Take a name of your own, another such service, or another authority.`,
        [
          PROVIDER_SETTINGS,
          envLines([`BA_AUTO_DOMAIN_SUFFIX=${settings.autoDomainSuffix === 'nip.io' ? 'sslip.io' : 'nip.io'}`]),
        ],
      ];
    case 'authority': {
      const binding = /external ?account/i.test(failure.message)
        ? ' It asks for a valid BA_ACME_EAB_KID and BA_ACME_EAB_KEY.'
        : '';
      return [`This machine must reach ${failure.directory}, and that must accept the order.${binding}`];
    }
    case 'dns':
      return [isWildcard ? 'The DNS provider must take the challenge, and publish it.' : 'Add its record.'];
    case 'validation':
      if (!isWildcard)
        return [
          `The authority must reach this gateway as ${failure.domain} on port 80 or 443. It prefers IPv6, so check any AAAA record.`,
        ];
      if (settings.dnsProvider) return [`The name servers of ${failure.domain} must be the provider's.`];
      return [
        "The authority must reach this gateway's DNS server on port 53. A DNS provider does without that.",
        [PROVIDER_SETTINGS],
      ];
  }
}

/** What the last order for a domain came to, unless there has been none or its certificate has expired. */
export function orderFinding(
  queue: OrderQueue,
  domain: string,
  isWildcard: boolean,
  settings: Settings,
): Finding | undefined {
  const [certificate, failure] = [queue.certificateFor(domain), queue.failureFor(domain)];
  const which = isWildcard ? '' : ` for ${domain}`;
  if (failure) {
    const [advice, paste] = adviceOn(failure, isWildcard, settings);
    const next = dateOf(Math.max(Date.now(), queue.nextOrderAt(domain, { ...queue.state, order: undefined })));
    return fail(
      `Ordering a certificate failed${which}: ${failure.message}`,
      `${advice} The next try is at ${next}.`,
      paste,
    );
  }
  const until = certificate ? lifeOf(certificate).until : 0;
  return until > Date.now() ? pass(`The certificate${which} is valid until ${dateOf(until)}.`) : undefined;
}
