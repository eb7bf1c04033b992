// A server that is sent another Host knows itself by that name, and visitors know it by the app's. This translates headers between the two.
import { isLoopbackHost } from '../../base/addresses.ts';

type Pairs = [name: string, value: string][];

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

  /**
   * A request that changes something keeps its Origin and Referer: Next, Rails and others compare them with X-Forwarded-Host.
   * `app` is the origin that the visitor used.
   */
  toTarget(headers: Pairs, method: string, app: string): Pairs {
    const keepsSource = method !== 'GET' && method !== 'HEAD';
    return headers.map(([name, value]) => {
      if (!value.includes('//') || OPAQUE.test(name)) return [name, value];
      const isSource = SOURCE.test(name);
      const isOwn = `${value}/`.startsWith(`${app}/`);
      if (isSource && !isOwn) return [name, replaceUrls(value, this.#targetUrls, `http://${FOREIGN}`)];
      if (isSource) return [name, keepsSource ? value : this.#origin + value.slice(app.length)];
      return [name, replaceUrls(value, urlsOn([app.replace(/^.*\//, '')]), this.#origin)];
    });
  }

  toVisitor(headers: Pairs, app: string, visitorsOrigin: string | null): Pairs {
    return headers.map(([name, value]) => {
      if (/^set-cookie$/i.test(name)) return [name, this.#mapDomain(value, app)];
      if (!value.includes('//') || OPAQUE.test(name)) return [name, value];
      const isEchoed = value === `http://${FOREIGN}` && /^access-control-allow-origin$/i.test(name);
      return [name, isEchoed ? (visitorsOrigin ?? value) : replaceUrls(value, this.#targetUrls, app)];
    });
  }

  #mapDomain(cookie: string, app: string): string {
    return cookie.replace(/(?<=; *domain *= *)\.?([^;\s]+?)(?::\d+)?(?= *(?:;|$))/i, (whole, domain: string) =>
      this.#hostnames.includes(domain.toLowerCase()) ? new URL(app).hostname : whole,
    );
  }
}
