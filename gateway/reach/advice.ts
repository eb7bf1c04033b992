// The rules, lines and commands that advice comes with. Each is whole, so that it can be pasted.
import type { Paste } from '../base/admin-api.ts';
import { type Network, portRequestsFor } from './network.ts';
import type { PortRequest } from './port-mapping/port-mapper.ts';

export const portName = ({ protocol, publicPort }: PortRequest): string => `${protocol.toUpperCase()} ${publicPort}`;

export const envLines = (lines: string[]): Paste => ({ label: 'In .env, and then "docker compose up -d"', lines });

/** With HTTPS too while it is off, so that turning it on later needs no second visit to the router. */
export function allPorts(network: Network): PortRequest[] {
  const [http, ...rest] = portRequestsFor(network) as [PortRequest, ...PortRequest[]];
  const { publicHttpsPort: publicPort = 443, httpsPort: localPort } = network.settings;
  const https: PortRequest[] = network.urls.ports.https
    ? []
    : [{ service: 'https', protocol: 'tcp', publicPort, localPort }];
  return [http, ...https, ...rest];
}

export const forwardingRules = ({ urls }: Network, ports: PortRequest[]): Paste => ({
  label: 'Forward on the router',
  lines: ports.map((port) => `${portName(port)} to ${urls.localAddress}:${port.localPort}`),
});

/** `address` is that of the inner router, if it tells. */
export const outerForwardingRules = (ports: PortRequest[], address = 'INNER-ROUTER-WAN-ADDRESS'): Paste => ({
  label: 'Forward on the outer router',
  lines: ports.map((port) => `${portName(port)} to ${address}:${port.publicPort}`),
});

export function byHandSettings({ settings, urls }: Network): Paste {
  const address = `BA_PUBLIC_ADDRESS=${urls.publicAddresses.join() || 'YOUR-PUBLIC-ADDRESS'}`;
  return envLines([
    'BA_PORT_MAPPING=off',
    // DuckDNS tells the address, and follows a change of it only while none is set.
    ...(settings.dnsProvider === 'duckdns' ? [] : [address]),
    `BA_PUBLIC_PORT=${settings.publicPort ?? 80}`,
    `BA_PUBLIC_HTTPS_PORT=${settings.publicHttpsPort ?? 443}`,
  ]);
}

export const byHand = (network: Network): Paste[] => [
  forwardingRules(network, allPorts(network)),
  byHandSettings(network),
];

export function firewallCommands(network: Network): Paste[] {
  const ports = allPorts(network).map(({ localPort, protocol }) => `${localPort}/${protocol}`);
  const additions = ports.map((port) => `--add-port=${port}`).join(' ');
  return [
    { label: 'With ufw', lines: ports.map((port) => `sudo ufw allow ${port}`) },
    { label: 'With firewalld', lines: [`sudo firewall-cmd --permanent ${additions}`, 'sudo firewall-cmd --reload'] },
  ];
}

export const vpsCommands = (address = 'THE-VPS-ADDRESS'): Paste => ({
  label: 'On the VPS, in a checkout',
  lines: [
    `echo BA_PUBLIC_ADDRESS=${address} >> .env`,
    'docker compose -f docker/compose.vps.yaml --env-file .env up -d',
  ],
});

export const PROVIDER_SETTINGS: Paste = {
  label: 'With a free name from duckdns.org, in .env',
  lines: ['BA_DOMAIN=YOUR-NAME.duckdns.org', 'BA_DNS_PROVIDER=duckdns', 'BA_DNS_TOKEN=YOUR-TOKEN'],
};
