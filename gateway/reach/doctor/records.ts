// The DNS records that the owner is told to add.
import { isIPv4 } from 'node:net';
import type { Paste } from '../../base/admin-api.ts';
import type { PublicUrls } from '../../http/public-urls.ts';

export const pointing = (name: string, addresses: string[]): string[] =>
  addresses.map((address) => `${name}. ${isIPv4(address) ? 'A' : 'AAAA'} ${address}`);

export const addressRecords = ({ domain, addresses }: PublicUrls): string[] =>
  [domain, `*.${domain}`].flatMap((name) => pointing(name, addresses));

export const atRegistrar = (lines: string[]): Paste => ({ label: 'At your registrar', lines });

export function recordsToAdd(urls: PublicUrls, nameServer: string): string[] {
  if (!urls.ports.dns) return addressRecords(urls);
  // A name server outside the domain is a dynamic-DNS host, whose address is kept elsewhere.
  const glue = nameServer.endsWith(`.${urls.domain}`) ? pointing(nameServer, urls.addresses) : [];
  return [`${urls.domain}. NS ${nameServer}.`, ...glue];
}
