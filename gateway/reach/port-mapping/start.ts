import { isPublicAddress, lanAddress } from '../../base/addresses.ts';
import type { Log } from '../../base/log.ts';
import type { Ports, PublicUrls } from '../../http/public-urls.ts';
import type { Settings } from '../../settings/definitions.ts';
import { externalAddressFinding, mappingsFinding, routerFinding } from './findings.ts';
import { PortMapper, type PortRequest, type RouterReport } from './port-mapper.ts';

function portRequestsFor(
  { http, https, dns }: Ports,
  { publicPort = 80, publicHttpsPort = 443 }: Settings,
): PortRequest[] {
  const requests: PortRequest[] = [{ service: 'http', protocol: 'tcp', publicPort, localPort: http }];
  if (https) requests.push({ service: 'https', protocol: 'tcp', publicPort: publicHttpsPort, localPort: https });
  if (dns) {
    for (const protocol of ['udp', 'tcp'] as const)
      requests.push({ service: 'dns', protocol, publicPort: 53, localPort: dns });
  }
  return requests;
}

function updateUrls({ router, externalAddress, results }: RouterReport, urls: PublicUrls): void {
  const granted = (wanted: PortRequest['service']): number | undefined =>
    results.find(({ service }) => service === wanted)?.granted;
  // While the router is silent or offline, what it said last is still the best guess.
  if (!router) urls.update({ localAddress: lanAddress() });
  else if (!externalAddress) urls.update({ localAddress: router.localAddress });
  else {
    urls.update({
      localAddress: router.localAddress,
      externalAddress: isPublicAddress(externalAddress) ? externalAddress : undefined,
      mappedHttpPort: granted('http'),
      mappedHttpsPort: granted('https'),
    });
  }
}

/** Opens the router's ports in the background, tells the gateway where it is, and logs what changes. */
export function startPortMapping(settings: Settings, urls: PublicUrls, log: Log): PortMapper {
  const mapper = new PortMapper(portRequestsFor(urls.ports, settings), settings.routerCheckInterval);
  let told: string[] = [];
  mapper.on('report', (report) => {
    updateUrls(report, urls);
    const findings = [
      routerFinding(report),
      externalAddressFinding(report),
      mappingsFinding(report, urls.localAddress),
    ];
    for (const { status, detail, advice } of findings.filter(({ detail }) => !told.includes(detail))) {
      if (status === 'pass') log.info(detail);
      else log.warn(`${detail} ${advice}`);
    }
    told = findings.map(({ detail }) => detail);
  });
  mapper.start();
  return mapper;
}
