// A server that is sent another Host knows itself by that name, and visitors know it by the app's. This translates headers between the two.
import { headerValues } from '../../../client-lib/protocol/http.ts';
import type { HeaderLines, RequestHead } from '../../../client-lib/protocol/wire.ts';
import { isLoopbackHost } from '../../base/addresses.ts';

const LOOPBACKS = ['localhost', '127.0.0.1', '[::1]', '0.0.0.0'];
/** Stands for a visitor's own localhost, which the server would take for itself. */
const FOREIGN = 'foreign.invalid';
/** Their values mean something only to the server. */
const OPAQUE = /^(?:cookie|set-cookie|etag|if-(?:none-)?match|if-range|authorization)$/i;
const SOURCE = /^(?:origin|referer)$/i;

/** Finds URLs on these hosts, at the start of a value or of a member of a list, but not inside another URL. */
function urlsOn(hosts: string[]): RegExp {
  const names = hosts.map((host) => host.replace(/[^\w-]/g, '\\$&')).join('|');
  return new RegExp(`(?<=^|[\\s<"']|^\\d+ *[;,] *url=)(?:(https?|wss?):)?//(?:${names})(?=$|[/?#\\s>"';,])`, 'gi');
}

const replaceUrls = (value: string, urls: RegExp, origin: string): string =>
  value.replace(urls, (_, scheme?: string) => (/^ws/i.test(scheme ?? '') ? origin.replace('http', 'ws') : origin));

const mapValues = (lines: HeaderLines, map: (name: string, value: string) => string): HeaderLines =>
  lines.map((text, index) => (index % 2 === 0 ? text : map(lines[index - 1] as string, text)));

/** The origin that the visitor used. */
export const appOriginOf = ({ scheme, host }: RequestHead): string => `${scheme}://${host}`;

export class OriginMap {
  readonly #origin: string;
  readonly #hostnames: string[];
  readonly #targetUrls: RegExp;

  /** `host` is what the server is sent as Host. */
  constructor({ protocol, hostname, port }: URL, host: string) {
    const ownPort = port || (protocol === 'https:' ? '443' : '80');
    this.#origin = `${protocol}//${host}`;
    this.#hostnames = [
      host.replace(/:\d+$/, '').toLowerCase(),
      hostname,
      ...(isLoopbackHost(hostname) ? LOOPBACKS : []),
    ];
    const hosts = this.#hostnames.flatMap((name) => [`${name}:${ownPort}`, ...(port ? [] : [name])]);
    this.#targetUrls = urlsOn([host, ...hosts]);
  }

  /** A request that changes something keeps its Origin and Referer: Next, Rails and others compare them with X-Forwarded-Host. */
  toTarget(lines: HeaderLines, request: RequestHead): HeaderLines {
    return mapValues(lines, (name, value) => {
      if (!value.includes('//') || OPAQUE.test(name)) return value;
      if (!SOURCE.test(name)) return replaceUrls(value, urlsOn([request.host]), this.#origin);
      const app = appOriginOf(request);
      if (!`${value}/`.startsWith(`${app}/`)) return replaceUrls(value, this.#targetUrls, `http://${FOREIGN}`);
      return request.method === 'GET' || request.method === 'HEAD' ? this.#origin + value.slice(app.length) : value;
    });
  }

  toVisitor(lines: HeaderLines, request: RequestHead): HeaderLines {
    return mapValues(lines, (name, value) => {
      if (/^set-cookie$/i.test(name)) return this.#mapDomain(value, appOriginOf(request));
      if (!value.includes('//') || OPAQUE.test(name)) return value;
      if (value === `http://${FOREIGN}` && /^access-control-allow-origin$/i.test(name))
        return headerValues(request.headers, 'origin')[0] ?? value;
      return replaceUrls(value, this.#targetUrls, appOriginOf(request));
    });
  }

  #mapDomain(cookie: string, app: string): string {
    return cookie.replace(/(?<=; *domain *= *)\.?([^;\s]+?)(?::\d+)?(?= *(?:;|$))/i, (whole, domain: string) =>
      this.#hostnames.includes(domain.toLowerCase()) ? new URL(app).hostname : whole,
    );
  }
}
