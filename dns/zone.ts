import { isIPv4 } from 'node:net';
import { Packet } from 'dns2';

export interface ZoneFacts {
  /** In lower case, without a trailing dot, as all names here are. */
  domain: string;
  /** What the apex and every name under it resolve to. */
  addresses: string[];
  nameServer: string;
  serial: number;
  /** TXT values by their full name. */
  texts: ReadonlyMap<string, readonly string[]>;
}

/** A record without its owner's name, ready to be copied into a reply. */
export type RecordBytes = Buffer;

/** The zone's records, encoded once and not for each query. */
export interface Zone {
  domain: string;
  a: RecordBytes[];
  aaaa: RecordBytes[];
  ns: RecordBytes[];
  soa: RecordBytes[];
  texts: Map<string, RecordBytes[]>;
}

/** A home's address can change at any time. */
const ADDRESS_TTL = 60;
/** Also how long an empty answer is kept, which a certificate's challenge may follow closely. */
const TEXT_TTL = 10;
const NS_TTL = 300;

function encode(type: number, ttl: number, data: object): RecordBytes {
  const record = new Packet.Resource({ name: '', type, class: Packet.CLASS.IN, ttl, ...data });
  // Less the one byte of the empty name.
  return Buffer.from(record.toBuffer()).subarray(1);
}

/** dns2 garbles an IPv6 address that ends in dotted form, which the URL parser rewrites. */
const hexadecimal = (address: string): string => new URL(`http://[${address}]`).hostname.slice(1, -1);

/** One string of a TXT record holds 255 bytes. dns2 does not split longer ones. */
function strings(text: string): Buffer[] {
  const bytes = Buffer.from(text);
  const count = Math.max(1, Math.ceil(bytes.length / 255));
  return Array.from({ length: count }, (_, index) => bytes.subarray(index * 255, (index + 1) * 255));
}

export function createZone({ domain, addresses, nameServer, serial, texts }: ZoneFacts): Zone {
  const { A, AAAA, NS, SOA, TXT } = Packet.TYPE;
  const timers = { refresh: 3600, retry: 600, expiration: 1_209_600, minimum: TEXT_TTL };
  const textRecords = (values: readonly string[]): RecordBytes[] =>
    values.map((value) => encode(TXT, TEXT_TTL, { data: strings(value) }));
  return {
    domain,
    a: addresses.filter((address) => isIPv4(address)).map((address) => encode(A, ADDRESS_TTL, { address })),
    aaaa: addresses
      .filter((address) => !isIPv4(address))
      .map((address) => encode(AAAA, ADDRESS_TTL, { address: hexadecimal(address) })),
    ns: [encode(NS, NS_TTL, { ns: nameServer })],
    soa: [encode(SOA, TEXT_TTL, { primary: nameServer, admin: `hostmaster.${domain}`, serial, ...timers })],
    texts: new Map([...texts].map(([name, values]) => [name, textRecords(values)])),
  };
}
