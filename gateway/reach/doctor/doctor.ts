import { randomBytes } from 'node:crypto';
import { Resolver } from 'node:dns/promises';
import { isIPv4 } from 'node:net';
import { Packet } from 'dns2';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { isLoopbackHost, isPublicAddress, reachableForm } from '../../base/addresses.ts';
import type { Diagnosis, Finding } from '../../base/admin-api.ts';
import { codeOf } from '../../base/errors.ts';
import { localCaller } from '../../http/caller.ts';
import type { Ports, PublicUrls } from '../../http/public-urls.ts';
import type { Registry } from '../../registry/registry.ts';
import type { Settings } from '../../settings/definitions.ts';
import type { CertificateSource } from '../certificates/credentials.ts';
import { fail, off, pass, unknown } from '../finding.ts';
import type { NameServer } from '../name-server.ts';
import { externalAddressFinding, mappingsFinding, routerFinding } from '../port-mapping/findings.ts';
import type { PortMapper } from '../port-mapping/port-mapper.ts';
import { askServer, checkDelegation } from './delegation.ts';
import { withTestApp } from './test-app.ts';

export interface DoctorContext {
  settings: Settings;
  ports: Ports;
  urls: PublicUrls;
  registry: Registry;
  nameServer: NameServer;
  mapper: PortMapper | undefined;
  certificate: CertificateSource | undefined;
}

/** Checks each link between a visitor and a tab, in the order in which one depends on the other. */
export async function diagnose(context: DoctorContext): Promise<Diagnosis> {
  const { settings, urls, ports } = context;
  const { domain, addresses } = urls;
  const resolver = new Resolver({ timeout: 2500, tries: 1 });
  const isOwnDomain = settings.domain !== 'auto' && !isLoopbackHost(domain);
  const records = isOwnDomain ? recordsToAdd(context) : [];
  const [listeners, delegation, wildcard, requests] = await Promise.all([
    checkListeners(context),
    isOwnDomain && ports.dns
      ? checkDelegation(resolver, domain, addresses, records)
      : off(isOwnDomain ? 'The DNS server is off.' : `${domain} needs no delegation.`),
    checkWildcard(resolver, context, records),
    checkRequests(context).catch((error: unknown) => ({
      request: fail(`No test app could be registered: ${messageOf(error)}`, "See the gateway's log."),
    })),
  ]);
  const certificate = context.certificate?.finding() ?? off('HTTPS is off. BA_ACME_EMAIL turns it on.');
  const findings = { listeners, ...checkRouter(context), delegation, wildcard, certificate, ...requests };
  return {
    domain,
    addresses,
    records,
    checks: Object.entries(findings).map(([name, finding]) => ({ name, ...finding })),
  };
}

function recordsToAdd({ urls: { domain, addresses }, nameServer, ports }: DoctorContext): string[] {
  const pointHere = (name: string): string[] =>
    addresses.map((address) => `${name}. ${isIPv4(address) ? 'A' : 'AAAA'} ${address}`);
  if (!ports.dns) return [...pointHere(domain), ...pointHere(`*.${domain}`)];
  // A name server outside the domain is a dynamic-DNS host, whose address is kept elsewhere.
  return [
    `${domain}. NS ${nameServer.name}.`,
    ...(nameServer.name.endsWith(`.${domain}`) ? pointHere(nameServer.name) : []),
  ];
}

async function checkListeners({ settings, ports, urls }: DoctorContext): Promise<Finding> {
  const address = reachableForm(settings.bind);
  if (ports.dns && isIPv4(address)) {
    const reply = await askServer(address, ports.dns, urls.domain, Packet.TYPE.SOA).catch(() => undefined);
    if (!reply) return fail(`The DNS server on port ${ports.dns} does not answer.`, "Check this machine's firewall.");
  }
  if (isLoopbackHost(settings.bind) && !isLoopbackHost(urls.domain) && settings.trustProxy.length === 0) {
    return fail(`The gateway listens on ${settings.bind}, which only this machine can reach.`, 'Set BA_BIND=0.0.0.0.');
  }
  const on = Object.entries(ports).filter(([, port]) => port !== undefined);
  return pass(`${on.map(([name, port]) => `${name.toUpperCase()} on ${port}`).join(', ')}, at ${settings.bind}.`);
}

function checkRouter({ settings, mapper, urls }: DoctorContext): Record<'router' | 'address' | 'mappings', Finding> {
  const report = mapper?.report;
  const without = mapper ? unknown('The search for the router is still on.') : off('Port mapping is off.');
  const given =
    settings.publicAddress.length > 0 ? pass(`BA_PUBLIC_ADDRESS is ${settings.publicAddress.join(', ')}.`) : undefined;
  const own = isLoopbackHost(urls.domain)
    ? off('Only this machine uses the gateway.')
    : isPublicAddress(urls.localAddress)
      ? pass(`This machine has the public address ${urls.localAddress}.`)
      : undefined;
  const nobodyToAsk = unknown(
    'No public address is known.',
    'Set BA_PUBLIC_ADDRESS, or BA_PORT_MAPPING=on to ask the router.',
  );
  return {
    router: report ? routerFinding(report) : without,
    address: given ?? own ?? (report ? externalAddressFinding(report) : mapper ? without : nobodyToAsk),
    mappings: report ? mappingsFinding(report, urls.localAddress) : without,
  };
}

async function checkWildcard(
  resolver: Resolver,
  { urls, settings, ports }: DoctorContext,
  records: string[],
): Promise<Finding> {
  const { domain, addresses } = urls;
  if (isLoopbackHost(domain)) return off('Browsers resolve *.localhost by themselves.');
  const name = `doctor-${randomBytes(4).toString('hex')}.${domain}`;
  const advice =
    settings.domain === 'auto'
      ? "This network's resolver may hide private addresses (rebinding protection), or the service may be down."
      : `It needs: ${records.join('; ')}${ports.dns ? ', and port 53 open. A resolver on this network may also be unable to loop back.' : ''}`;
  try {
    const found = await (addresses.some((address) => isIPv4(address))
      ? resolver.resolve4(name)
      : resolver.resolve6(name));
    if (found.some((address) => addresses.includes(address)))
      return pass(`*.${domain} resolves to ${found.join(', ')}.`);
    if (settings.publicAddress.length === 0 && !addresses.some(isPublicAddress)) {
      return unknown(
        `*.${domain} resolves to ${found.join(', ')}, which may or may not lead here.`,
        'Set BA_PUBLIC_ADDRESS.',
      );
    }
    return fail(`*.${domain} resolves to ${found.join(', ')}, not ${addresses.join(', ')}.`, advice);
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') return unknown('This machine has no resolver to ask.');
    return fail(`*.${domain} does not resolve (${codeOf(error)}).`, advice);
  }
}

function checkRequests({
  registry,
  urls,
  settings,
  ports,
}: DoctorContext): Promise<Record<'request' | 'outside', Finding>> {
  return withTestApp(registry, async (name, visit) => {
    const url = urls.urlOf(name, localCaller(ports.http));
    const publicAddress = isLoopbackHost(urls.domain) ? undefined : urls.addresses.find(isPublicAddress);
    const [fault, outsideFault] = await Promise.all([
      visit(url, reachableForm(settings.bind), urls.isSecure ? ports.https : ports.http),
      publicAddress && visit(url, publicAddress),
    ]);
    const request = fault
      ? fail(`A request to a test app failed: ${fault}.`, "Check this machine's firewall, and the gateway's log.")
      : pass('A request to a test app was answered.');
    if (!publicAddress) return { request, outside: off('There is no public address to try.') };
    if (!outsideFault) return { request, outside: pass(`The test app also answered at ${publicAddress}.`) };
    const detail = `Whether the internet gets in cannot be known from inside this network: at ${publicAddress}, ${outsideFault}.`;
    const health = urls.urlOf('/_ba/health', localCaller(ports.http));
    return {
      request,
      outside: unknown(detail, `Many routers cannot loop back. Open ${health} on a phone with Wi-Fi off.`),
    };
  });
}
