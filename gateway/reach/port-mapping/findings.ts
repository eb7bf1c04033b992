import { isPublicAddress } from '../../base/addresses.ts';
import type { Finding } from '../../base/admin-api.ts';
import { fail, pass, unknown } from '../finding.ts';
import type { PortResult, RouterReport } from './port-mapper.ts';

const portName = ({ protocol, publicPort }: PortResult): string => `${protocol.toUpperCase()} ${publicPort}`;

export function routerFinding({ router, fault }: RouterReport): Finding {
  if (router) return pass(`The router at ${router.address} speaks ${router.protocol}.`);
  return fail(
    fault ? `A router was found but cannot be used: ${fault}.` : 'No router answers UPnP or NAT-PMP.',
    "Turn UPnP on in the router's settings. The gateway keeps trying. If you forward the ports by hand, set BA_PORT_MAPPING=off.",
  );
}

export function externalAddressFinding({ router, externalAddress }: RouterReport): Finding {
  if (!router)
    return unknown('There is no router to ask for the public address.', 'Set BA_PUBLIC_ADDRESS if you know it.');
  if (externalAddress && isPublicAddress(externalAddress))
    return pass(`The router's public address is ${externalAddress}.`);
  const cgnat = 'Ask your provider for a public IPv4 address, or run the gateway on a VPS.';
  const doubleNat = 'Put the outer router in bridge mode, or forward the ports on it too and set BA_PUBLIC_ADDRESS.';
  if (!externalAddress) {
    return fail(
      'The router has no public address: it is offline, or behind double NAT or CGNAT.',
      `${doubleNat} With CGNAT: ${cgnat}`,
    );
  }
  return externalAddress.startsWith('100.')
    ? fail(`The router's address ${externalAddress} is shared with other customers (CGNAT).`, cgnat)
    : fail(
        `The router's address ${externalAddress} is private, so another router is in front (double NAT).`,
        doubleNat,
      );
}

export function mappingsFinding({ results }: RouterReport, localAddress: string): Finding {
  const closed = results.filter(({ granted }) => granted === undefined);
  if (closed.length === 0) {
    const describe = (result: PortResult): string =>
      result.problem ? `TCP ${result.granted} (not ${result.publicPort}: ${result.problem})` : portName(result);
    return pass(`The router forwards ${results.map(describe).join(', ')}.`);
  }
  const causes = closed.map((result) => `${portName(result)}${result.problem ? ` (${result.problem})` : ''}`);
  const withoutDns = closed.some(({ service }) => service === 'dns')
    ? ' Without port 53, a domain that is delegated here does not resolve, and no certificate can be ordered.'
    : '';
  const byHand = closed.map((result) => `${portName(result)} to ${localAddress}:${result.localPort}`);
  return fail(`Not opened: ${causes.join(', ')}.${withoutDns}`, `Forward by hand: ${byHand.join(', ')}.`);
}
