// RFC 6887
import { createHash } from 'node:crypto';
import { networkInterfaces } from 'node:os';
import { askOverUdp } from '../ask-udp.ts';
import { PORT } from './nat-pmp.ts';
import type { Mapping, Router } from './router.ts';

const VERSION = 2;
const OPCODES = { announce: 0, map: 1 };
const PROTOCOLS = { tcp: 6, udp: 17 };
const [HEADER_BYTES, MAP_BYTES] = [24, 60];
const PROBLEMS: Record<number, string> = {
  2: 'not authorised',
  7: 'it is offline',
  8: 'no resources',
  10: 'over its quota',
  12: 'another router is between',
};

/** PCP writes an IPv4 address as ::ffff:A.B.C.D. */
const addressBytes = (address: string): Uint8Array =>
  Uint8Array.of(...Array<number>(10).fill(0), 255, 255, ...address.split('.').map(Number));

/** Only the same nonce may renew a mapping, also after a crash, so it is made from what stays the same and is not public. */
function nonceFor({ protocol, localPort }: Mapping, localAddress: string): Buffer {
  const { mac } =
    Object.values(networkInterfaces())
      .flat()
      .find((entry) => entry?.address === localAddress) ?? {};
  return createHash('sha256').update(`BrowserAccess ${mac} ${protocol} ${localPort}`).digest().subarray(0, 12);
}

class PcpRouter implements Router {
  readonly protocol = 'PCP';
  readonly address: string;
  readonly localAddress: string;
  #externalAddress: string | undefined;

  constructor(address: string, localAddress: string) {
    this.address = address;
    this.localAddress = localAddress;
  }

  /** It is told only with a mapping. Asking at all shows that the router is still there. */
  async externalAddress(): Promise<string | undefined> {
    await this.#ask(this.#request(OPCODES.announce, HEADER_BYTES, 0));
    return this.#externalAddress;
  }

  /** The router itself picks another public port if the one asked for is taken. */
  async map(mapping: Mapping, leaseSeconds: number): Promise<number | string> {
    const request = this.#request(OPCODES.map, MAP_BYTES, leaseSeconds);
    request.set(nonceFor(mapping, this.localAddress), 24);
    request.writeUInt8(PROTOCOLS[mapping.protocol], 36);
    request.writeUInt16BE(mapping.localPort, 40);
    request.writeUInt16BE(mapping.publicPort, 42);
    request.set(addressBytes('0.0.0.0'), 44);
    const reply = await this.#ask(request);
    const result = reply.readUInt8(3);
    const port = result === 0 && reply.length >= MAP_BYTES && reply.readUInt16BE(42);
    if (!port) return `the router refuses it (PCP: ${PROBLEMS[result] ?? `result ${result}`})`;
    const isKnown = reply.readUInt16BE(54) === 0xffff && reply.readUInt32BE(56) !== 0;
    this.#externalAddress = isKnown ? reply.subarray(56, 60).join('.') : undefined;
    return port;
  }

  async unmap(mapping: Mapping): Promise<void> {
    await this.map({ ...mapping, publicPort: 0 }, 0);
  }

  #request(opcode: number, size: number, leaseSeconds: number): Buffer {
    const request = Buffer.alloc(size);
    request.set([VERSION, opcode]);
    request.writeUInt32BE(leaseSeconds, 4);
    request.set(addressBytes(this.localAddress), 8);
    return request;
  }

  #ask(request: Buffer): Promise<Buffer> {
    const isReply = (reply: Buffer): boolean =>
      reply.length >= HEADER_BYTES &&
      reply[0] === VERSION &&
      reply[1] === 128 + request.readUInt8(1) &&
      (reply[3] !== 0 || reply.subarray(24, 36).equals(request.subarray(24, 36)));
    return askOverUdp({ address: this.address, port: PORT, from: this.localAddress }, request, isReply);
  }
}

export function findPcpRouter(nextHop: string, localAddress: string): Promise<Router | undefined> {
  const router = new PcpRouter(nextHop, localAddress);
  return router.externalAddress().then(
    () => router,
    () => undefined,
  );
}
