import { once } from 'node:events';
import { Agent, request as httpRequest, type RequestOptions } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import { connect, type LookupFunction } from 'node:net';
import type { VisitInfo } from '../../../client-lib/index.ts';
import { headerPairs, headerValues, withoutHeaders } from '../../../client-lib/protocol/http.ts';
import { SetupError } from '../../base/errors.ts';
import { OriginMap } from './origin-map.ts';

/** A server may listen on either, and what the system says of "localhost" often has only one. */
const bothLoopbacks: LookupFunction = (_name, _options, done) =>
  done(null, [
    { address: '127.0.0.1', family: 4 },
    { address: '::1', family: 6 },
  ]);

const FORWARDING_HEADERS = ['X-Forwarded-For', 'X-Forwarded-Host', 'X-Forwarded-Proto', 'Via'];
const NOT_PASSED = /^(?:host|expect|via|connection|upgrade|browseraccess[\W_](?:kept|user))$/i;

/** How long a connection is kept unused. Node heeds a server's own `Keep-Alive: timeout` only if it has one too. */
const PATIENT_IDLE_MS = 60_000;
const BRIEF_IDLE_MS = 50;

export const appOriginIn = (headers: Headers): string =>
  `${headers.get('x-forwarded-proto')}://${headers.get('x-forwarded-host')}`;

/** The local server. Nothing in a request has a say in where the connection goes. */
export class Target {
  readonly url: URL;
  readonly request: typeof httpRequest;
  readonly #hostHeader: string;
  readonly #origins: OriginMap | undefined;
  readonly #agents: Record<'patient' | 'brief', Agent>;

  /** `hostHeader` is "rewrite", "preserve" or a value. */
  constructor(given: string, hostHeader: string, isInsecure: boolean) {
    if (/^[a-z][\w-]*$/i.test(given) && given !== 'localhost')
      throw new SetupError(`"${given}" is neither a port nor a URL. If it is a machine's name, write http://${given}.`);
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
    const options = {
      keepAlive: true,
      maxFreeSockets: 1024,
      autoSelectFamily: true,
      lookup,
      ...(isInsecure && { rejectUnauthorized: false }),
    };
    const agentOf = (timeout: number): Agent => new (isTls ? HttpsAgent : Agent)({ ...options, timeout });
    this.#agents = { patient: agentOf(PATIENT_IDLE_MS), brief: agentOf(BRIEF_IDLE_MS) };
    this.#hostHeader = hostHeader === 'rewrite' ? url.host : hostHeader;
    this.#origins = hostHeader === 'preserve' ? undefined : new OriginMap(url, this.#hostHeader);
  }

  get rewritesHost(): boolean {
    return this.#origins !== undefined;
  }

  /** A request that cannot be sent twice must not meet a connection that the server is closing as idle. */
  optionsFor(isRepeatable: boolean): RequestOptions {
    // Browsers take header lines that end in a bare LF, and so small servers send them.
    return {
      agent: this.#agents[isRepeatable ? 'patient' : 'brief'],
      insecureHTTPParser: true,
      maxHeaderSize: 128 * 1024,
    };
  }

  /** Rejects if no connection can be made. It sends no request. */
  async probe(): Promise<void> {
    const { hostname, port, protocol } = this.url;
    const address = {
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port || (protocol === 'https:' ? 443 : 80)),
    };
    const socket = connect({
      ...address,
      autoSelectFamily: true,
      lookup: hostname === 'localhost' ? bothLoopbacks : undefined,
    });
    await once(socket.unref(), 'connect').finally(() => socket.destroy());
  }

  headersForVisitor({ headers }: Request, rawHeaders: string[]): [string, string][] {
    // The lenient parser takes both, and goes by the coding.
    const isChunked = headerValues(rawHeaders, 'transfer-encoding').length > 0;
    const pairs = headerPairs(isChunked ? withoutHeaders(rawHeaders, (name) => name === 'content-length') : rawHeaders);
    return this.#origins?.toVisitor(pairs, appOriginIn(headers), headers.get('origin')) ?? pairs;
  }

  /** The target as sent, but never in absolute form, which would ask the server to be a proxy. */
  pathOf({ target }: VisitInfo): string {
    return target === '*' ? target : target.replace(/^https?:\/\/[^/?#]*\/?/i, '/');
  }

  /** The visitor's lines in their order. `request.headers` knows which are end-to-end, and has the forwarding ones. */
  headersOf({ headers, method }: Request, { rawHeaders, kept, user }: VisitInfo): [string, string][] {
    const sent = rawHeaders.filter(([name]) => headers.has(name) && !NOT_PASSED.test(name));
    return [
      ['Host', this.#origins ? this.#hostHeader : (headers.get('host') ?? '')],
      ...(this.#origins?.toTarget(sent, method, appOriginIn(headers)) ?? sent),
      ...FORWARDING_HEADERS.map((name): [string, string] => [name, headers.get(name) ?? '']),
      ...(user ? [['BrowserAccess-User', user] satisfies [string, string]] : []),
      ...(kept ? [['BrowserAccess-Kept', JSON.stringify(kept)] satisfies [string, string]] : []),
    ];
  }
}
