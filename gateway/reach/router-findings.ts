// What is known of the router, the public address and the ports. The log and the doctor tell the same.
import { isLoopbackHost, isPublicAddress, isSharedAddress } from '../base/addresses.ts';
import type { Finding } from '../base/admin-api.ts';
import { DEFAULT_PORTS } from '../http/public-urls.ts';
import {
  allPorts,
  byHand,
  byHandSettings,
  forwardingRules,
  outerForwardingRules,
  PROVIDER_SETTINGS,
  portName,
  vpsCommands,
} from './advice.ts';
import { fail, off, pass, unknown } from './finding.ts';
import { isOnTheInternet, type Network, needsPort53, port53Obstacle, portRequestsFor, visitedAt } from './network.ts';
import type { PortResult, RouterReport } from './port-mapping/port-mapper.ts';

const SEARCHING = unknown('The search for the router is still on.');
const MAPPING_OFF = off('Port mapping is off.');
const FIND_ADDRESS = "The router's status page shows your public address.";
const USE_A_VPS = 'No router setting helps. Run the gateway on a VPS, or ask your provider for a public IPv4 address.';

const isReached = (network: Network): boolean => visitedAt(network) !== undefined || network.loopsBack === true;

export function routerFindings(network: Network): Record<'router' | 'address' | 'mappings', Finding> {
  return { router: routerFinding(network), address: addressFinding(network), mappings: mappingsFinding(network) };
}

function routerFinding(network: Network): Finding {
  const { settings, report } = network;
  if (!report) return settings.portMapping === 'on' ? SEARCHING : MAPPING_OFF;
  if (report.router) return pass(`The router at ${report.router.address} speaks ${report.router.protocol}.`);
  if (isOnTheInternet(network)) return off('This machine is on the internet itself, and needs no router.');
  if (isReached(network))
    return pass('No router takes orders, but visitors get in, so its ports are forwarded by hand.');
  return fail(
    report.fault
      ? `A router was found but cannot be used: ${report.fault}.`
      : 'No router answers UPnP, NAT-PMP or PCP.',
    `Turn UPnP on in the router's settings; the gateway keeps trying. Or forward by hand. ${FIND_ADDRESS}`,
    byHand(network),
  );
}

function addressFinding(network: Network): Finding {
  const { settings, urls, report } = network;
  const external = report?.externalAddress;
  if (external && isSharedAddress(external) && visitedAt(network) === undefined) {
    return fail(`The router's address ${external} is a shared address (CGNAT or DS-Lite).`, USE_A_VPS, [vpsCommands()]);
  }
  if (settings.publicAddress.length > 0) return pass(`BA_PUBLIC_ADDRESS is ${settings.publicAddress.join(', ')}.`);
  if (isLoopbackHost(urls.domain)) return off('Only this machine uses the gateway.');
  if (isOnTheInternet(network)) return pass(`This machine has the public address ${urls.localAddress}.`);
  if (settings.portMapping === 'off') {
    const advice = `Set BA_PORT_MAPPING=on to ask the router. Or forward by hand. ${FIND_ADDRESS}`;
    return unknown('No public address is known.', advice, settings.trustProxy.length > 0 ? undefined : byHand(network));
  }
  if (!report) return SEARCHING;
  if (!report.router) return unknown('There is no router to ask for the public address.');
  if (external && isPublicAddress(external)) return pass(`The router's public address is ${external}.`);
  return secondRouterFinding(network, external);
}

/** miniupnpd hides an address that is not public, and with it whose the other router is. */
function secondRouterFinding(network: Network, external: string | undefined): Finding {
  const ports = allPorts(network);
  const onBoth = [forwardingRules(network, ports), outerForwardingRules(ports, external), byHandSettings(network)];
  const mend = 'Put the outer router in bridge mode. Or forward on both; its status page shows your public address.';
  if (external)
    return fail(
      `The router's address ${external} is private, so another router is in front (double NAT).`,
      mend,
      onBoth,
    );
  return fail(
    'The router has no public address: it is offline, or behind double NAT or CGNAT.',
    "Look up the WAN address on the router's status page. If it starts with 100.64 to 100.127, or 192.0.0, it is a shared address. " +
      `${USE_A_VPS} Any other private one belongs to a second router of yours. ${mend}`,
    [...onBoth, vpsCommands()],
  );
}

function mappingsFinding(network: Network): Finding {
  const { settings, report, urls } = network;
  if (!report) return settings.portMapping === 'on' ? SEARCHING : forwardedByHandFinding(network);
  if (report.router || !isOnTheInternet(network)) return mappedFinding(network, report);
  const obstacle = needsPort53(network) && port53Obstacle(network);
  if (!obstacle) return off('There is no router to open.');
  return fail(
    `Resolvers cannot reach the gateway: ${obstacle}.`,
    'Stop this gateway, and use the compose file for a VPS, which has its own volume.',
    [vpsCommands(urls.localAddress)],
  );
}

function forwardedByHandFinding(network: Network): Finding {
  const { settings, urls, arrivals } = network;
  if (urls.publicAddresses.length === 0 || isOnTheInternet(network) || settings.trustProxy.length > 0)
    return MAPPING_OFF;
  // While a certificate is being ordered, URLs are about to have the HTTPS port.
  const schemes = (['http', 'https'] as const).filter((scheme) =>
    scheme === 'http' ? !urls.isSecure : urls.ports.https,
  );
  const unsaid = schemes.filter((scheme) => {
    const port = urls.portFor(scheme);
    const isProved =
      arrivals.fromInternetAt(scheme, port) !== undefined || (network.loopsBack && scheme === urls.scheme);
    return (
      (scheme === 'http' ? settings.publicPort : settings.publicHttpsPort) === undefined &&
      port !== DEFAULT_PORTS[scheme] &&
      !isProved
    );
  });
  if (unsaid.length > 0) {
    return fail(
      `URLs have port ${unsaid.map((scheme) => urls.portFor(scheme)).join(' and ')}, and nothing says that the router forwards that.`,
      'Say which public ports you forward. These are the usual ones.',
      byHand(network),
    );
  }
  if (isReached(network)) return pass('The ports are forwarded by hand, and requests get in.');
  const ports = portRequestsFor(network).map((port) => ({
    ...port,
    publicPort: port.service === 'dns' ? 53 : urls.portFor(port.service),
  }));
  return unknown('Port mapping is off, so the ports must be forwarded by hand.', undefined, [
    forwardingRules(network, ports),
  ]);
}

function mappedFinding(network: Network, { router, results }: RouterReport): Finding {
  const { arrivals } = network;
  const isProved = ({ service, publicPort }: PortResult): boolean =>
    arrivals.fromInternetAt(service, publicPort) !== undefined;
  const isNeeded = ({ service }: PortResult): boolean =>
    service === 'dns' ? needsPort53(network) : service === 'https' || !(network.urls.isSecure && isReached(network));
  const open = results.filter((result) => result.granted !== undefined || isProved(result));
  const closed = results.filter((result) => !open.includes(result) && isNeeded(result));
  if (closed.length === 0) {
    const describe = (result: PortResult): string => {
      if (result.granted === undefined) return `${portName(result)} (by hand)`;
      return result.problem ? `TCP ${result.granted} (not ${result.publicPort}: ${result.problem})` : portName(result);
    };
    const spare = results.some((result) => result.service === 'dns' && !open.includes(result));
    return pass(
      `The router forwards ${open.map(describe).join(', ')}.${spare ? ' Port 53 is closed, and the gateway does without it.' : ''}`,
    );
  }
  if (!router) return fail(`Not opened: ${closed.map(portName).join(', ')}.`, 'Forward by hand.', byHand(network));
  if (open.length === 0) {
    return fail(
      `The router answers, but opens no port: ${results[0]?.problem}.`,
      'Many routers have a switch for each device, such as "permit independent port sharing". Turn it on for this machine; ' +
        'the gateway keeps trying. Or forward by hand.',
      byHand(network),
    );
  }
  const causes = closed.map((result) => `${portName(result)} (${result.problem})`);
  const withoutDns = closed.some(({ service }) => service === 'dns')
    ? ' Without port 53, a domain that is delegated here does not resolve, and no certificate can be ordered.'
    : '';
  return fail(
    `Not opened: ${causes.join(', ')}.${withoutDns}`,
    `Forward by hand; the gateway notices by itself.${withoutDns && ' Or use a DNS provider, which needs no port 53.'}`,
    [forwardingRules(network, closed), ...(withoutDns ? [PROVIDER_SETTINGS] : [])],
  );
}
