import { Packet } from 'dns2';
import { HEADER_BYTES, type Query, type Question, readQuery } from './query.ts';
import type { RecordBytes, Zone } from './zone.ts';

/** `udp-limited` is for a source that is over its rate: it is only told to come back over TCP. */
export type Transport = 'udp' | 'udp-limited' | 'tcp';

interface Verdict {
  rcode: number;
  answers?: RecordBytes[];
  /** The SOA of an empty answer. */
  authorities?: RecordBytes[];
}

const { TYPE, CLASS } = Packet;
const RCODE = { NOERROR: 0, FORMERR: 1, NOTIMP: 4, REFUSED: 5, BADVERS: 16 };
const IXFR = 251;
/** What passes unfragmented on nearly every path, whatever size the client claims. */
const MAX_UDP_BYTES = 1232;
const OPT_BYTES = 11;
const NONE: RecordBytes[] = [];

/** The reply to a packet, or `undefined` if it is owed none. This touches no socket and keeps no state. */
export function answer(packet: Buffer, zone: Zone, transport: Transport): Buffer | undefined {
  const query = readQuery(packet);
  if (!query) return undefined;
  const verdict = judge(query, zone);
  const room = transport === 'tcp' ? 0xffff : Math.max(512, Math.min(MAX_UDP_BYTES, query.edns?.udpBytes ?? 0));
  const truncated = transport === 'udp-limited' || sizeOf(query, verdict.answers ?? verdict.authorities ?? NONE) > room;
  return writeReply(packet, query, zone, verdict, truncated);
}

function judge({ opcode, question, edns }: Query, zone: Zone): Verdict {
  if (edns && edns.version > 0) return { rcode: RCODE.BADVERS };
  if (opcode !== 0) return { rcode: RCODE.NOTIMP };
  if (!question || question.type === TYPE.EDNS) return { rcode: RCODE.FORMERR };
  const isInZone = question.name === zone.domain || question.name.endsWith(`.${zone.domain}`);
  const isTransfer = question.type === TYPE.AXFR || question.type === IXFR;
  if (!isInZone || isTransfer || question.class !== CLASS.IN) return { rcode: RCODE.REFUSED };
  const answers = recordsFor(question, zone);
  return answers.length > 0 ? { rcode: RCODE.NOERROR, answers } : { rcode: RCODE.NOERROR, authorities: zone.soa };
}

function recordsFor({ name, type }: Question, zone: Zone): RecordBytes[] {
  if (type === TYPE.A) return zone.a;
  if (type === TYPE.AAAA) return zone.aaaa;
  // RFC 8482: one set of records is answer enough, and amplifies nothing.
  if (type === TYPE.ANY) return zone.a.length > 0 ? zone.a : zone.aaaa;
  if (type === TYPE.TXT) return zone.texts.get(name) ?? NONE;
  if (name !== zone.domain) return NONE;
  if (type === TYPE.NS) return zone.ns;
  return type === TYPE.SOA ? zone.soa : NONE;
}

function sizeOf({ question, edns }: Query, records: RecordBytes[]): number {
  let size = (question?.end ?? HEADER_BYTES) + (edns ? OPT_BYTES : 0);
  for (const record of records) size += 2 + record.length;
  return size;
}

function writeReply(packet: Buffer, query: Query, zone: Zone, verdict: Verdict, truncated: boolean): Buffer {
  const { question, edns } = query;
  const records = truncated ? NONE : (verdict.answers ?? verdict.authorities ?? NONE);
  const reply = Buffer.allocUnsafe(sizeOf(query, records)).fill(0);
  // The id and the question go back byte for byte, since resolvers check the question's case.
  let offset = packet.copy(reply, 0, 0, question?.end ?? HEADER_BYTES);
  // Of the query's flags, the opcode, RD and CD are echoed.
  const flags = 0x8000 | (packet.readUInt16BE(2) & 0x7910) | (verdict.rcode & 0xf);
  reply.writeUInt16BE(flags | (verdict.rcode === RCODE.NOERROR ? 0x400 : 0) | (truncated ? 0x200 : 0), 2);
  reply.writeUInt16BE(question ? 1 : 0, 4);
  reply.writeUInt16BE(verdict.answers ? records.length : 0, 6);
  reply.writeUInt16BE(verdict.answers ? 0 : records.length, 8);
  reply.writeUInt16BE(edns ? 1 : 0, 10);

  // Owners point into the question: at its start, or at the apex that ends it.
  const owner = HEADER_BYTES + (verdict.answers ? 0 : (question?.name.length ?? 0) - zone.domain.length);
  for (const record of records) {
    reply.writeUInt16BE(0xc000 | owner, offset);
    reply.set(record, offset + 2);
    offset += 2 + record.length;
  }
  if (edns) {
    reply.writeUInt16BE(TYPE.EDNS, offset + 1);
    reply.writeUInt16BE(MAX_UDP_BYTES, offset + 3);
    reply.writeUInt8(verdict.rcode >> 4, offset + 5);
    reply.writeUInt8(edns.dnssecOk ? 0x80 : 0, offset + 7);
  }
  return reply;
}
