import { createSocket } from 'node:dgram';

interface Endpoint {
  address: string;
  port: number;
  from?: string;
}

const SEND_AT_MS = [0, 250, 750];
const TIMEOUT_MS = 1750;

/** Sends an IPv4 datagram, again if need be, and resolves to the first fitting reply from that same place. */
export function askOverUdp(to: Endpoint, request: Buffer, isReply: (reply: Buffer) => boolean): Promise<Buffer> {
  const socket = createSocket('udp4');
  const timers: NodeJS.Timeout[] = [];
  return new Promise<Buffer>((resolve, reject) => {
    timers.push(setTimeout(() => reject(new Error(`${to.address} does not answer`)), TIMEOUT_MS));
    socket.on('error', reject).on('message', (reply) => isReply(reply) && resolve(reply));
    socket.on('connect', () => timers.push(...SEND_AT_MS.map((ms) => setTimeout(() => socket.send(request), ms))));
    socket.bind(0, to.from, () => socket.connect(to.port, to.address));
  }).finally(() => {
    for (const timer of timers) clearTimeout(timer);
    socket.close();
  });
}
