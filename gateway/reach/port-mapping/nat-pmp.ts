// RFC 6886
import { askOverUdp } from '../ask-udp.ts';
import type { Mapping, Router } from './router.ts';

export const PORT = 5351;
const OPCODES = { address: 0, udp: 1, tcp: 2 };
const UNSUPPORTED_VERSION = 1;

class NatPmpRouter implements Router {
  readonly protocol = 'NAT-PMP';
  readonly address: string;
  readonly localAddress: string;

  constructor(address: string, localAddress: string) {
    this.address = address;
    this.localAddress = localAddress;
  }

  async externalAddress(): Promise<string | undefined> {
    const reply = await this.#ask(Buffer.of(0, OPCODES.address), 12);
    if (reply.readUInt16BE(2) === UNSUPPORTED_VERSION) throw new Error('it speaks only PCP');
    return reply.readUInt16BE(2) === 0 && reply.readUInt32BE(8) !== 0 ? reply.subarray(8, 12).join('.') : undefined;
  }

  /** The router itself picks another public port if the one asked for is taken. */
  async map({ protocol, localPort, publicPort }: Mapping, leaseSeconds: number): Promise<number | string> {
    const request = Buffer.alloc(12);
    request.writeUInt8(OPCODES[protocol], 1);
    request.writeUInt16BE(localPort, 4);
    request.writeUInt16BE(publicPort, 6);
    request.writeUInt32BE(leaseSeconds, 8);
    const reply = await this.#ask(request, 16);
    const result = reply.readUInt16BE(2);
    return (result === 0 && reply.readUInt16BE(10)) || `the router refuses it (NAT-PMP result ${result})`;
  }

  async unmap(mapping: Mapping): Promise<void> {
    await this.map({ ...mapping, publicPort: 0 }, 0);
  }

  #ask(request: Buffer, replyBytes: number): Promise<Buffer> {
    const isReply = (reply: Buffer): boolean =>
      reply.length >= replyBytes && reply[0] === 0 && reply[1] === 128 + request.readUInt8(1);
    return askOverUdp({ address: this.address, port: PORT, from: this.localAddress }, request, isReply);
  }
}

export async function findNatPmpRouter(nextHop: string, localAddress: string): Promise<Router | undefined> {
  const router = new NatPmpRouter(nextHop, localAddress);
  return router.externalAddress().then(
    () => router,
    () => undefined,
  );
}
