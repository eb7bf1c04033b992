import { Resolver } from 'node:dns/promises';
import { isIPv4 } from 'node:net';
import { Packet } from 'dns2';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { isLoopbackHost, isPublicAddress, reachableForm } from '../../base/addresses.ts';
import type { Diagnosis, Finding } from '../../base/admin-api.ts';
import { localCaller } from '../../http/caller.ts';
import type { DomainRoutes } from '../../registry/domain-routes.ts';
import type { Registry } from '../../registry/registry.ts';
import { envLines, firewallCommands } from '../advice.ts';
import { askServer } from '../ask-dns.ts';
import { type CertificateSource, dateOf } from '../certificates/credentials.ts';
import type { AddressRecords } from '../dns-providers/address-records.ts';
import { fail, off, pass, unknown } from '../finding.ts';
import { firewallFinding } from '../firewall.ts';
import type { NameServer } from '../name-server.ts';
import { hasOwnDomain, type Network, visitedAt } from '../network.ts';
import { routerFindings } from '../router-findings.ts';
import type { RouterWatch } from '../router-watch.ts';
import { checkCustomDomain } from './custom-domain.ts';
import { checkDelegation } from './delegation.ts';
import { recordsToAdd } from './records.ts';
import { withTestApp } from './test-app.ts';
import { checkWildcard } from './wildcard.ts';

export interface DoctorContext {
  registry: Registry;
  nameServer: NameServer;
  router: RouterWatch;
  domains: DomainRoutes;
  addressRecords: AddressRecords | undefined;
  certificate: CertificateSource | undefined;
}

interface TestRequests {
  request: Finding;
  /** Why the one to the public address failed. */
  outsideFault?: string;
}

/** Checks each link between a visitor and a tab, in the order in which one depends on the other. */
export async function diagnose(context: DoctorContext): Promise<Diagnosis> {
  const { registry, nameServer, router, domains, addressRecords, certificate } = context;
  const { settings, urls } = router.network;
  const { domain, addresses, ports } = urls;
  const resolver = new Resolver({ timeout: 2500, tries: 1 });
  const records = hasOwnDomain(settings) && !addressRecords ? recordsToAdd(urls, nameServer.name) : [];
  const publicAddress = isLoopbackHost(domain) ? undefined : addresses.find(isPublicAddress);
  const [listeners, delegation, wildcard, { request, outsideFault }, custom] = await Promise.all([
    checkListeners(router.network),
    addressRecords?.finding ??
      (hasOwnDomain(settings) && ports.dns
        ? checkDelegation(resolver, domain, addresses, records)
        : off(hasOwnDomain(settings) ? 'The DNS server is off.' : `${domain} needs no delegation.`)),
    checkWildcard(resolver, router.network),
    sendTestRequests(registry, router.network, publicAddress),
    Promise.all(
      domains.all.map(async (listed) => {
        const entry = { ...listed, isReserved: domains.active.includes(listed) };
        return [
          listed.domain,
          await checkCustomDomain(resolver, router.network, entry, certificate?.hostFinding?.(listed.domain)),
        ] as const;
      }),
    ),
    router.probe(),
  ]);
  const network = { ...router.network, loopsBack: publicAddress !== undefined && !outsideFault };
  const checkUrl = publicAddress && urls.urlOf('/_ba/check', localCaller(ports.http));
  const findings = {
    listeners: firewallFinding(network) ?? listeners,
    ...routerFindings(network),
    delegation,
    wildcard,
    certificate: certificate?.finding() ?? off('HTTPS is off. BA_ACME_EMAIL turns it on.'),
    request,
    outside: checkUrl ? outsideFinding(network, checkUrl, outsideFault) : off('There is no public address to try.'),
  };
  const checks = [...Object.entries(findings), ...custom].map(([name, finding]) => ({ name, ...finding }));
  return { domain, addresses, records, checkUrl, checks };
}

async function checkListeners(network: Network): Promise<Finding> {
  const { settings, urls } = network;
  const [address, { ports }] = [reachableForm(settings.bind), urls];
  if (ports.dns && isIPv4(address)) {
    const reply = await askServer(address, ports.dns, urls.domain, Packet.TYPE.SOA).catch(() => undefined);
    if (!reply)
      return fail(
        `The DNS server on port ${ports.dns} does not answer.`,
        "Check this machine's firewall.",
        firewallCommands(network),
      );
  }
  if (isLoopbackHost(settings.bind) && !isLoopbackHost(urls.domain) && settings.trustProxy.length === 0) {
    return fail(`The gateway listens on ${settings.bind}, which only this machine can reach.`, 'Set BA_BIND=0.0.0.0.', [
      envLines(['BA_BIND=0.0.0.0']),
    ]);
  }
  const on = Object.entries(ports).filter(([, port]) => port !== undefined);
  return pass(`${on.map(([name, port]) => `${name.toUpperCase()} on ${port}`).join(', ')}, at ${settings.bind}.`);
}

function sendTestRequests(
  registry: Registry,
  { urls, settings }: Network,
  publicAddress: string | undefined,
): Promise<TestRequests> {
  return withTestApp(registry, async (name, visit): Promise<TestRequests> => {
    const url = urls.urlOf(name, localCaller(urls.ports.http));
    const [fault, outsideFault] = await Promise.all([
      visit(url, reachableForm(settings.bind), urls.ports[urls.scheme]),
      publicAddress && visit(url, publicAddress),
    ]);
    const request = fault
      ? fail(`A request to a test app failed: ${fault}.`, "Check this machine's firewall, and the gateway's log.")
      : pass('A request to a test app was answered.');
    return { request, outsideFault: outsideFault && `at ${publicAddress}, ${outsideFault}` };
  }).catch((error: unknown) => ({
    request: fail(`No test app could be registered: ${messageOf(error)}`, "See the gateway's log."),
    outsideFault: 'there is no test app',
  }));
}

function outsideFinding(network: Network, checkUrl: string, fault: string | undefined): Finding {
  const { urls, arrivals } = network;
  const at = visitedAt(network);
  if (at !== undefined) return pass(`A request came from the internet at ${dateOf(at)}.`);
  const advice = `Open ${checkUrl} on a phone with Wi-Fi off, and then ask again.`;
  // A machine with a public address answers itself without passing any firewall.
  if (!fault && !isPublicAddress(urls.localAddress)) return pass('The test app also answered at the public address.');
  const detail = `Whether the internet gets in cannot be known from inside this network${fault ? `: ${fault}` : ''}.`;
  if (arrivals.connectedAt(urls.ports[urls.scheme] ?? 0) !== undefined) return unknown(detail, advice);
  return unknown(
    `${detail} No other machine has connected yet.`,
    `${advice} If that fails, a firewall on this machine or at its hosting provider is a likely cause.`,
    firewallCommands(network),
  );
}
