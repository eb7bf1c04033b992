import { isLoopbackHost, isPublicAddress } from '../base/addresses.ts';
import type { Arrivals } from '../http/arrivals.ts';
import { DEFAULT_PORTS, type PublicUrls, type Scheme } from '../http/public-urls.ts';
import type { Settings } from '../settings/definitions.ts';
import type { PortRequest, RouterReport } from './port-mapping/port-mapper.ts';

/** All that is known of the network around the gateway at one moment. Findings and advice are made from this alone. */
export interface Network {
  settings: Settings;
  urls: PublicUrls;
  arrivals: Arrivals;
  /** Absent while port mapping is off, and until its first check is done. */
  report: RouterReport | undefined;
  /** The ports of this machine that the router tried in vain to connect to. */
  blockedPorts: number[];
  /** The doctor's own request to the public address was answered. */
  loopsBack?: boolean;
}

export const hasOwnDomain = ({ domain }: Settings): boolean => domain !== 'auto' && !isLoopbackHost(domain);

/** The gateway's DNS server has a part in the set-up. The automatic domain uses it only for the challenge of its certificate. */
export const usesPort53 = (settings: Settings): boolean =>
  settings.dnsPort !== undefined &&
  !settings.dnsProvider &&
  (hasOwnDomain(settings) || settings.acmeEmail !== undefined);

/** Without it a name would not resolve, or there would be no certificate at all. */
export const needsPort53 = (network: Network): boolean =>
  usesPort53(network.settings) && (hasOwnDomain(network.settings) || validationPorts(network).length === 0);

/** Which of port 80 and 443 lead here, as far as is known. An authority comes by no other. */
export function validationPorts({ settings, urls, report, arrivals, blockedPorts }: Network): Scheme[] {
  return (['http', 'https'] as const).filter((scheme) => {
    const port = DEFAULT_PORTS[scheme];
    if (arrivals.fromInternetAt(scheme, port) !== undefined) return true;
    if (blockedPorts.includes(urls.ports[scheme] ?? 0)) return false;
    if (report?.router) return report.results.some(({ service, granted }) => service === scheme && granted === port);
    return urls.portFor(scheme) === port || (scheme === 'http' && settings.trustProxy.length > 0);
  });
}

export const isOnTheInternet = ({ urls }: Network): boolean => isPublicAddress(urls.localAddress);

/** When a visitor last came from the internet by the port that URLs have. */
export function visitedAt({ urls, arrivals }: Network): number | undefined {
  const at = (scheme: Scheme): number | undefined => arrivals.fromInternetAt(scheme, urls.portFor(scheme));
  return at(urls.scheme) ?? (urls.isSecureHost(urls.domain) ? at('https') : undefined);
}

/** What the router should forward: the ports of the listeners that are on. */
export function portRequestsFor({ urls, settings }: Pick<Network, 'urls' | 'settings'>): PortRequest[] {
  const [{ http, https, dns }, { publicPort = 80, publicHttpsPort = 443 }] = [urls.ports, settings];
  const requests: PortRequest[] = [{ service: 'http', protocol: 'tcp', publicPort, localPort: http }];
  if (https) requests.push({ service: 'https', protocol: 'tcp', publicPort: publicHttpsPort, localPort: https });
  if (dns && !settings.dnsProvider) {
    for (const protocol of ['udp', 'tcp'] as const)
      requests.push({ service: 'dns', protocol, publicPort: 53, localPort: dns });
  }
  return requests;
}

/** Why the internet is known not to reach the DNS server, if it is. */
export function port53Obstacle(network: Network): string | undefined {
  const { arrivals, report, urls, blockedPorts } = network;
  if (arrivals.fromInternetAt('dns', 53) !== undefined) return undefined;
  if (blockedPorts.length > 0) return "this machine's firewall seems to let nothing in";
  if (report && !report.router && isOnTheInternet(network) && urls.ports.dns !== 53)
    return `the DNS server is on port ${urls.ports.dns}, not 53`;
  const isClosed = report?.results.some(
    ({ service, protocol, granted }) => service === 'dns' && protocol === 'udp' && !granted,
  );
  return report?.router && isClosed ? 'the router does not forward port 53' : undefined;
}
