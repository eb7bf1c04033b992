// What this machine's network says about where its router can be.
import { readFile } from 'node:fs/promises';
import { BlockList, isIPv4 } from 'node:net';
import { networkInterfaces } from 'node:os';

/** The next hop of the best default route. Only Linux tells it without running a program. */
export async function defaultRouter(): Promise<string | undefined> {
  const table = await readFile('/proc/net/route', 'utf8').catch(() => '');
  const [best] = [...table.matchAll(/^\S+\s+0{8}\s+(?!0{8})([\dA-F]{8})(?:\s+\S+){3}\s+(\d+)\s+0{8}/gm)].sort(
    (one, other) => Number(one[2]) - Number(other[2]),
  );
  return (
    best &&
    Buffer.from(best[1] as string, 'hex')
      .reverse()
      .join('.')
  );
}

/** This machine's address on the network that `neighbour` is on, if there is one. */
export function localAddressTowards(neighbour: string): string | undefined {
  if (!isIPv4(neighbour)) return undefined;
  const entries = Object.values(networkInterfaces()).flatMap((found) => found ?? []);
  if (entries.some(({ address }) => address === neighbour)) return undefined;
  return entries.find(({ family, internal, address, cidr }) => {
    if (family !== 'IPv4' || internal || !cidr) return false;
    const network = new BlockList();
    network.addSubnet(address, Number(cidr.split('/')[1]));
    return network.check(neighbour);
  })?.address;
}
