import { isPublicAddress, lanAddress } from '../../base/addresses.ts';
import type { Log } from '../../base/log.ts';
import type { Whereabouts } from '../../http/whereabouts.ts';
import type { Settings } from '../../settings/definitions.ts';
import { externalAddressFinding, mappingsFinding, routerFinding } from './findings.ts';
import { PortMapper, type RouterReport, type Wish } from './port-mapper.ts';

/** The ports of the listeners that are on. */
export interface Ports {
  http: number;
  https: number | undefined;
  dns: number | undefined;
}

function wishesFor({ http, https, dns }: Ports, { publicPort = 80, publicHttpsPort = 443 }: Settings): Wish[] {
  const wishes: Wish[] = [{ service: 'http', protocol: 'tcp', publicPort, localPort: http }];
  if (https) wishes.push({ service: 'https', protocol: 'tcp', publicPort: publicHttpsPort, localPort: https });
  if (dns) {
    for (const protocol of ['udp', 'tcp'] as const)
      wishes.push({ service: 'dns', protocol, publicPort: 53, localPort: dns });
  }
  return wishes;
}

function learnFrom({ router, externalAddress, outcomes }: RouterReport, whereabouts: Whereabouts): void {
  const granted = (wanted: Wish['service']): number | undefined =>
    outcomes.find(({ service }) => service === wanted)?.granted;
  // While the router is silent or offline, what it said last is still the best guess.
  if (!router) whereabouts.learn({ localAddress: lanAddress() });
  else if (!externalAddress) whereabouts.learn({ localAddress: router.localAddress });
  else {
    whereabouts.learn({
      localAddress: router.localAddress,
      externalAddress: isPublicAddress(externalAddress) ? externalAddress : undefined,
      mappedHttpPort: granted('http'),
      mappedHttpsPort: granted('https'),
    });
  }
}

/** Opens the router's ports in the background, tells the gateway where it is, and logs what changes. */
export function startPortMapping(ports: Ports, settings: Settings, whereabouts: Whereabouts, log: Log): PortMapper {
  const mapper = new PortMapper(wishesFor(ports, settings), settings.routerCheckInterval);
  let told: string[] = [];
  mapper.on('report', (report) => {
    learnFrom(report, whereabouts);
    const findings = [
      routerFinding(report),
      externalAddressFinding(report),
      mappingsFinding(report, whereabouts.localAddress),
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
