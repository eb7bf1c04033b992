import type { Socket } from 'node:net';
import { headerValues, splitTarget, withoutHeaders } from '../../client-lib/protocol/http.ts';
import type { HeaderLines } from '../../client-lib/protocol/wire.ts';
import { unmapped } from '../base/addresses.ts';
import type { Caller } from './caller.ts';
import type { FailureCode } from './failures.ts';
import { withoutOwnCookies } from './own-cookies.ts';
import type { TrustedProxies } from './proxies.ts';
import type { Incoming, Outgoing, Visit } from './visit.ts';

const HOST = /^(\[[\da-f:.]+\]|[\w~-]+(?:\.[\w~-]+)*)\.?(?::(\d{0,5}))?$/i;
/** CGI and PHP read other marks in a name as they do a hyphen. */
const FORWARDING_HEADER = /^(?:forwarded|x[\W_]forwarded[\W_].*|x[\W_]real[\W_]ip|browseraccess[\W_](?:kept|user))$/i;
const PROXY_HEADERS = ['x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto', 'x-real-ip', 'forwarded', 'via'];

function headersOf({ rawHeaders, headers, httpVersionMajor }: Incoming): HeaderLines {
  const lines: HeaderLines = [];
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string;
    const sent = rawHeaders[index + 1] as string;
    const value = name.length === 6 && name.toLowerCase() === 'cookie' ? withoutOwnCookies(sent) : sent;
    if (value !== undefined && name[0] !== ':' && !FORWARDING_HEADER.test(name)) lines.push(name, value);
  }
  if (httpVersionMajor === 1) return lines;
  // RFC 9113, 8.2.3 and 8.3.1: HTTP/2 splits Cookie, and has :authority for Host.
  const host = `${headers[':authority'] ?? headers.host ?? ''}`;
  const cookies = headers.cookie && withoutOwnCookies(headers.cookie);
  const cookie = cookies === undefined ? [] : ['cookie', cookies];
  return ['host', host, ...withoutHeaders(lines, (name) => name === 'cookie' || name === 'host'), ...cookie];
}

/** Most proxies add one of these. A bare nginx adds none, but speaks HTTP/1.0, as hardly any client does. */
const looksProxied = ({ httpVersion, headers }: Incoming): boolean =>
  httpVersion === '1.0' || PROXY_HEADERS.some((name) => headers[name] !== undefined);

/** Reads what a request says about itself, or tells why it cannot be trusted to mean one thing. */
export function readVisit(
  incoming: Incoming,
  outgoing: Outgoing,
  socket: Socket,
  proxies: TrustedProxies,
): Visit | FailureCode {
  // Node's HTTP/1 parser also lets "HTTP/0.9" and "HTTP/2.0" through.
  if (incoming.httpVersionMajor !== 1 && !('stream' in incoming)) return 'bad-request';
  const headers = headersOf(incoming);
  const hosts = headerValues(headers, 'host');
  const coding = incoming.headers['transfer-encoding'];
  if (coding !== undefined && incoming.httpVersion === '1.0') return 'bad-request';
  if (coding !== undefined && coding.toLowerCase() !== 'chunked') return 'not-implemented';

  const target = incoming.url ?? '/';
  const authority = target[0] === '/' ? undefined : splitTarget(target).authority;
  if (target[0] !== '/' && authority === undefined && !(target === '*' && incoming.method === 'OPTIONS')) {
    return 'bad-request';
  }
  if (hosts.length > 1 || (hosts.length === 0 && incoming.httpVersion !== '1.0')) return 'bad-host';
  // RFC 9112, 3.2.2: an absolute target outranks Host.
  const named = authority ?? hosts[0] ?? 'localhost';
  const socketAddress = unmapped(socket.remoteAddress ?? '');
  const forwarding = proxies.read(incoming, socketAddress, named);
  const host = forwarding?.host ?? named;
  const [, spelling, port = 0] = HOST.exec(host) ?? [];
  const hostname = spelling?.toLowerCase();
  if (!hostname || Number(port) > 65_535) return 'bad-host';

  const caller: Caller = {
    scheme: forwarding?.scheme ?? ('encrypted' in socket ? 'https' : 'http'),
    host,
    hostname,
    address: forwarding?.address ?? socketAddress,
    port: socket.remotePort ?? 0,
    origin: incoming.headers.origin,
    proxied: forwarding !== undefined,
    looksProxied: !forwarding && looksProxied(incoming),
  };
  return { incoming, outgoing, caller, target, headers, heldBytes: 0, isRelayed: false, connection: undefined };
}
