// Reads a query. dns2's parser follows compression pointers for as long as a packet likes, takes a dot inside a label
// for two labels, and fails on valid EDNS options. A server needs so little of a query that one pass can find it all.
import { Packet } from 'dns2';

export const HEADER_BYTES = 12;
const MAX_NAME_BYTES = 255;
const POINTER = 0xc0;

export interface Question {
  /** In lower case. A dot inside a label is written as a backslash, which no name of ours has. */
  name: string;
  type: number;
  class: number;
  /** Where the question ends in the packet. */
  end: number;
}

export interface Edns {
  version: number;
  udpBytes: number;
  dnssecOk: boolean;
}

export interface Query {
  opcode: number;
  /** Absent if the packet is malformed, or does not have exactly one. */
  question?: Question;
  edns?: Edns;
}

/** Returns `undefined` for what must get no reply: a response, or less than a header. */
export function readQuery(packet: Buffer): Query | undefined {
  if (packet.length < HEADER_BYTES || packet.readUInt8(2) & 0x80) return undefined;
  const query: Query = { opcode: (packet.readUInt8(2) >> 3) & 0xf };
  const questions = packet.readUInt16BE(4);
  const question = questions === 1 ? readQuestion(packet) : undefined;
  if (!question && questions !== 0) return query;

  let offset = question?.end ?? HEADER_BYTES;
  const records = packet.readUInt16BE(6) + packet.readUInt16BE(8) + packet.readUInt16BE(10);
  for (let index = 0; index < records; index++) {
    const fields = skipName(packet, offset);
    if (fields + 10 > packet.length) return query;
    if (packet.readUInt16BE(fields) === Packet.TYPE.EDNS) {
      // RFC 6891, 6.1.1: there is one at most, and the root owns it.
      if (query.edns || fields !== offset + 1) return query;
      const dnssecOk = packet.readUInt8(fields + 6) >= 0x80;
      query.edns = { version: packet.readUInt8(fields + 5), udpBytes: packet.readUInt16BE(fields + 2), dnssecOk };
    }
    offset = fields + 10 + packet.readUInt16BE(fields + 8);
  }
  if (offset <= packet.length) query.question = question;
  return query;
}

function readQuestion(packet: Buffer): Question | undefined {
  let name = '';
  let offset = HEADER_BYTES;
  for (let length = packet[offset]; length !== 0; length = packet[offset]) {
    // The first name in a packet has nothing to point back to.
    if (length === undefined || length > 63 || offset + length - HEADER_BYTES + 2 > MAX_NAME_BYTES) return undefined;
    if (name !== '') name += '.';
    for (const end = ++offset + length; offset < end; offset++) {
      const byte = packet[offset] ?? 0;
      name += byte === 46 ? '\\' : String.fromCharCode(byte >= 65 && byte <= 90 ? byte + 32 : byte);
    }
  }
  const end = offset + 5;
  if (end > packet.length) return undefined;
  return { name, type: packet.readUInt16BE(end - 4), class: packet.readUInt16BE(end - 2), end };
}

/** Where the name ends, which may be past the packet. */
function skipName(packet: Buffer, start: number): number {
  let offset = start;
  for (let length = packet[offset]; length && length < POINTER; length = packet[offset]) offset += length + 1;
  return offset + (packet[offset] ? 2 : 1);
}
