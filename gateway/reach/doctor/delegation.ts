import type { Resolver } from 'node:dns/promises';
import { Packet } from 'dns2';
import type { Finding } from '../../base/admin-api.ts';
import { askServer, serversFor } from '../ask-dns.ts';
import { fail, pass, unknown } from '../finding.ts';
import { atRegistrar } from './records.ts';

/** What the parent zone's own servers say. A resolver would not do: it follows the delegation, and repeats our word. */
async function askParent(resolver: Resolver, domain: string): Promise<Packet | undefined> {
  for (const address of await serversFor(resolver, domain.replace(/^[^.]+\./, ''))) {
    const reply = await askServer(address, 53, domain, Packet.TYPE.NS).catch(() => undefined);
    if (reply) return reply;
  }
  return undefined;
}

export async function checkDelegation(
  resolver: Resolver,
  domain: string,
  addresses: string[],
  records: string[],
): Promise<Finding> {
  const reply = await askParent(resolver, domain);
  if (!reply)
    return unknown(
      `The servers of the zone above ${domain} cannot be asked from here.`,
      `They need: ${records.join('; ')}`,
    );
  const advice = `Add at your registrar: ${records.join('; ')}`;
  const servers = reply.authorities
    .filter(({ type, name }) => type === Packet.TYPE.NS && name.toLowerCase() === domain)
    .map(({ ns }) => `${ns}`.toLowerCase());
  if (servers.length === 0) return fail(`No NS record delegates ${domain}.`, advice, [atRegistrar(records)]);
  for (const server of servers) {
    const glue = reply.additionals.filter(({ type, name }) => type === Packet.TYPE.A && name.toLowerCase() === server);
    const found =
      glue.length > 0 ? glue.map(({ address }) => `${address}`) : await resolver.resolve4(server).catch(() => []);
    if (!found.some((address) => addresses.includes(address))) {
      return fail(
        `${domain} is delegated to ${server}, which is ${found.join(', ') || 'without an address'}, not ${addresses[0]}.`,
        advice,
        [atRegistrar(records)],
      );
    }
  }
  return pass(`${domain} is delegated to ${servers.join(', ')}, at this gateway's address.`);
}
