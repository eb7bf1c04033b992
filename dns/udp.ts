import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { networkInterfaces } from 'node:os';

export type UdpResponder = (packet: Buffer, source: RemoteInfo) => Buffer | undefined;

const RESCAN_MS = 5000;
const MAX_QUEUED_REPLIES = 1024;

/**
 * A wildcard socket would reply from whichever address routes best, and clients discard a reply from an address that
 * they did not ask. So each of the machine's addresses gets a socket of its own.
 */
function addressesFor(bind: string): string[] {
  if (bind !== '0.0.0.0' && bind !== '::') return [bind];
  const all = Object.values(networkInterfaces()).flatMap((entries) => entries ?? []);
  return [
    ...new Set(
      all.filter((entry) => entry.family === 'IPv4' || (bind === '::' && !entry.scopeid)).map(({ address }) => address),
    ),
  ];
}

async function bindSocket(address: string, port: number, respond: UdpResponder): Promise<Socket> {
  const family = isIPv4(address) ? 4 : 6;
  // Every address here is a literal, and the default lookup would cost each reply a turn of the event loop.
  const socket = createSocket({
    type: `udp${family}`,
    lookup: (literal, _options, done) => done(null, literal, family),
  });
  socket.on('message', (packet, source) => {
    // Port 0 cannot be sent to.
    const reply = source.port === 0 ? undefined : respond(packet, source);
    if (reply && socket.getSendQueueCount() < MAX_QUEUED_REPLIES) socket.send(reply, source.port, source.address);
  });
  const listening = once(socket, 'listening');
  // A reply that cannot be sent concerns only its client.
  socket.on('error', () => undefined).bind(port, address);
  await listening.catch((error: unknown) => {
    socket.close();
    throw error;
  });
  return socket;
}

/** Resolves to the function that stops it. */
export async function serveUdp(bind: string, port: number, respond: UdpResponder): Promise<() => void> {
  const sockets = new Map<string, Socket>();
  let stopped = false;
  const keepOnly = (addresses: string[]): void => {
    for (const [address, socket] of sockets)
      if (!addresses.includes(address) && sockets.delete(address)) socket.close();
  };
  const scan = async (isFirst: boolean): Promise<void> => {
    const addresses = addressesFor(bind);
    keepOnly(addresses);
    for (const address of addresses.filter((candidate) => !sockets.has(candidate))) {
      try {
        sockets.set(address, await bindSocket(address, port, respond));
      } catch (error) {
        // A new IPv6 address cannot be bound for its first second. The next scan gets it.
        if (isFirst && (address === bind || (error as NodeJS.ErrnoException).code !== 'EADDRNOTAVAIL')) throw error;
      }
    }
    if (stopped) keepOnly([]);
  };
  await scan(true).catch((error: unknown) => {
    keepOnly([]);
    throw error;
  });
  const rescan = setInterval(() => scan(false).catch(() => undefined), RESCAN_MS).unref();
  return () => {
    stopped = true;
    clearInterval(rescan);
    keepOnly([]);
  };
}
