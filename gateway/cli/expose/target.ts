import { Agent, request as httpRequest } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import type { LookupFunction } from 'node:net';
import type { VisitInfo } from '../../../client-lib/index.ts';
import { SetupError } from '../../base/errors.ts';

/** A server may listen on either, and what the system says of "localhost" often has only one. */
const bothLoopbacks: LookupFunction = (_name, _options, done) =>
  done(null, [
    { address: '127.0.0.1', family: 4 },
    { address: '::1', family: 6 },
  ]);

const FORWARDING_HEADERS = ['X-Forwarded-For', 'X-Forwarded-Host', 'X-Forwarded-Proto', 'Via'];

/** The local server. Nothing in a request has a say in where the connection goes. */
export class Target {
  readonly url: URL;
  readonly request: typeof httpRequest;
  readonly agent: Agent;
  readonly #hostHeader: string;

  /** `hostHeader` is "rewrite", "preserve" or a value. */
  constructor(given: string, hostHeader: string) {
    const text = /^\d+$/.test(given) ? `http://localhost:${given}` : given.includes('://') ? given : `http://${given}`;
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.port === '0') {
      throw new SetupError(`"${given}" is neither a port nor a URL like http://localhost:3000.`);
    }
    if (url.href !== `${url.origin}/`)
      throw new SetupError(`Give only the server, as in ${url.origin}. All of its paths are exposed.`);
    if (!/^[!-~]+$/.test(hostHeader)) throw new SetupError('--host-header must be rewrite, preserve or a host.');
    const isTls = url.protocol === 'https:';
    const lookup = url.hostname === 'localhost' ? bothLoopbacks : undefined;
    this.url = url;
    this.request = isTls ? httpsRequest : httpRequest;
    this.agent = new (isTls ? HttpsAgent : Agent)({
      keepAlive: true,
      maxFreeSockets: 1024,
      autoSelectFamily: true,
      lookup,
    });
    this.#hostHeader = hostHeader;
  }

  /** The target as sent, but never in absolute form, which would ask the server to be a proxy. */
  pathOf({ target }: VisitInfo): string {
    return target === '*' ? target : target.replace(/^https?:\/\/[^/?#]*\/?/i, '/');
  }

  /** The visitor's lines in their order. `request.headers` knows which are end-to-end, and has the forwarding ones. */
  headersOf({ headers }: Request, { rawHeaders, kept, user }: VisitInfo): [string, string][] {
    const hosts: Record<string, string | null> = { rewrite: this.url.host, preserve: headers.get('host') };
    const host = Object.hasOwn(hosts, this.#hostHeader) ? hosts[this.#hostHeader] : this.#hostHeader;
    return [
      ['Host', host ?? ''],
      ...rawHeaders.filter(
        ([name]) =>
          headers.has(name) && !/^(?:host|expect|via|connection|upgrade|browseraccess[-_](?:kept|user))$/i.test(name),
      ),
      ...FORWARDING_HEADERS.map((name): [string, string] => [name, headers.get(name) ?? '']),
      ...(user ? [['BrowserAccess-User', user] satisfies [string, string]] : []),
      ...(kept ? [['BrowserAccess-Kept', JSON.stringify(kept)] satisfies [string, string]] : []),
    ];
  }
}
