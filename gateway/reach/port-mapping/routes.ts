// What this machine's network says about where its router can be.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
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

function isNeighbour(neighbour: string): boolean {
  const entries = Object.values(networkInterfaces()).flatMap((found) => found ?? []);
  if (!isIPv4(neighbour) || entries.some(({ address }) => address === neighbour)) return false;
  return entries.some(({ family, internal, address, cidr }) => {
    if (family !== 'IPv4' || internal || !cidr) return false;
    const network = new BlockList();
    network.addSubnet(address, Number(cidr.split('/')[1]));
    return network.check(neighbour);
  });
}

/**
 * The address that this machine sends from to `neighbour`, if that is on one of its networks. A router forwards only to
 * the address that asks, and of two on one network only the kernel knows which that is. Nothing is sent.
 */
export async function localAddressTowards(neighbour: string): Promise<string | undefined> {
  if (!isNeighbour(neighbour)) return undefined;
  const socket = createSocket('udp4');
  socket.connect(9, neighbour);
  return once(socket, 'connect')
    .then(
      () => socket.address().address,
      () => undefined,
    )
    .finally(() => socket.close());
}
