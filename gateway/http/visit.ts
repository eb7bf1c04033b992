import type { IncomingMessage, ServerResponse } from 'node:http';
import { splitTarget } from '../../client-lib/protocol/http.ts';
import type { HeaderLines } from '../../client-lib/protocol/wire.ts';
import { unmapped } from '../addresses.ts';
import type { FailureCode } from './failures.ts';
import type { TrustedProxies } from './proxies.ts';

export type Incoming = IncomingMessage & { originalUrl?: string; upgrade?: boolean };
export type Outgoing = ServerResponse;

/** Who reached the gateway, and by what name. */
export interface Peer {
  scheme: 'http' | 'https';
  /** As sent, with its port. */
  host: string;
  /** In lower case, without port or trailing dot. */
  hostname: string;
  address: string;
  port: number;
  /** The Origin header, which tells a browser from other clients. */
  origin: string | undefined;
  /** It came through a trusted proxy, and all of the above is that proxy's word. */
  proxied: boolean;
}

export interface Visit {
  incoming: Incoming;
  outgoing: Outgoing;
  peer: Peer;
  target: string;
  /** As sent, less the forwarding headers. */
  headers: HeaderLines;
}

const HOST = /^(\[[\da-f:.]+\]|[\w~-]+(?:\.[\w~-]+)*)\.?(?::\d{0,5})?$/i;
const FORWARDING_HEADER = /^(?:forwarded|x[-_]forwarded[-_].*|x[-_]real[-_]ip)$/i;

/** Reads what a request says about itself, or tells why it cannot be trusted to mean one thing. */
export function readVisit(incoming: Incoming, outgoing: Outgoing, proxies: TrustedProxies): Visit | FailureCode {
  const { rawHeaders, socket } = incoming;
  const headers: HeaderLines = [];
  let hostLines = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string;
    if (name.length === 4 && name.toLowerCase() === 'host') hostLines++;
    if (!FORWARDING_HEADER.test(name)) headers.push(name, rawHeaders[index + 1] as string);
  }
  const coding = incoming.headers['transfer-encoding'];
  if (coding !== undefined && incoming.httpVersion === '1.0') return 'bad-request';
  if (coding !== undefined && coding.toLowerCase() !== 'chunked') return 'not-implemented';

  const target = incoming.originalUrl ?? incoming.url ?? '/';
  const authority = target[0] === '/' ? undefined : splitTarget(target).authority;
  if (target[0] !== '/' && authority === undefined && !(target === '*' && incoming.method === 'OPTIONS')) {
    return 'bad-request';
  }
  if (hostLines > 1 || (hostLines === 0 && incoming.httpVersion !== '1.0')) return 'bad-host';
  // RFC 9112, 3.2.2: an absolute target outranks Host.
  const named = authority ?? incoming.headers.host ?? 'localhost';
  const socketAddress = unmapped(socket.remoteAddress ?? '');
  const forwarding = proxies.read(incoming, socketAddress, named);
  const host = forwarding?.host ?? named;
  const hostname = HOST.exec(host)?.[1]?.toLowerCase();
  if (!hostname) return 'bad-host';

  const peer: Peer = {
    scheme: forwarding?.scheme ?? ('encrypted' in socket ? 'https' : 'http'),
    host,
    hostname,
    address: forwarding?.address ?? socketAddress,
    port: socket.remotePort ?? 0,
    origin: incoming.headers.origin,
    proxied: forwarding !== undefined,
  };
  return { incoming, outgoing, peer, target, headers };
}
