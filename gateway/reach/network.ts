import { isLoopbackHost, isPublicAddress } from '../base/addresses.ts';
import type { Arrivals } from '../http/arrivals.ts';
import type { PublicUrls } from '../http/public-urls.ts';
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

/** The automatic domain is resolved elsewhere, but for the challenge of its certificate. */
export const needsPort53 = (settings: Settings): boolean =>
  settings.dnsPort !== undefined && (hasOwnDomain(settings) || settings.acmeEmail !== undefined);

export const isOnTheInternet = ({ urls }: Network): boolean => isPublicAddress(urls.localAddress);

/** When a visitor last came from the internet by the port that URLs have. */
export const visitedAt = ({ urls, arrivals }: Network): number | undefined =>
  arrivals.fromInternetAt(urls.scheme, urls.portFor(urls.scheme));

/** What the router should forward: the ports of the listeners that are on. */
export function portRequestsFor({ urls, settings }: Pick<Network, 'urls' | 'settings'>): PortRequest[] {
  const [{ http, https, dns }, { publicPort = 80, publicHttpsPort = 443 }] = [urls.ports, settings];
  const requests: PortRequest[] = [{ service: 'http', protocol: 'tcp', publicPort, localPort: http }];
  if (https) requests.push({ service: 'https', protocol: 'tcp', publicPort: publicHttpsPort, localPort: https });
  if (dns) {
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
