import { randomInt } from 'node:crypto';
import type { Resolver } from 'node:dns/promises';
import { Packet } from 'dns2';
import { askOverUdp } from './ask-udp.ts';

/** Asks one server, without recursion. */
export async function askServer(address: string, port: number, name: string, type: number): Promise<Packet> {
  const query = new Packet();
  query.header.id = randomInt(0x10000);
  query.questions.push(new Packet.Question(name, type, Packet.CLASS.IN));
  const isReply = (reply: Buffer): boolean => reply.length >= 12 && reply.readUInt16BE(0) === query.header.id;
  return Packet.parse(await askOverUdp({ address, port }, Buffer.from(query.toBuffer()), isReply));
}

/** The addresses of a few of the servers of the zone that holds a name. */
export async function serversFor(resolver: Resolver, name: string): Promise<string[]> {
  for (const labels = name.split('.'); labels.length > 0; labels.shift()) {
    const servers = await resolver.resolveNs(labels.join('.')).catch(() => []);
    const found = await Promise.all(servers.slice(0, 4).map((server) => resolver.resolve4(server).catch(() => [])));
    if (servers.length > 0) return found.flatMap((addresses) => addresses.slice(0, 1));
  }
  return [];
}
