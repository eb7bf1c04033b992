import { once } from 'node:events';
import { Agent, type ClientRequest, request as httpRequest, type RequestOptions } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import { connect, type LookupFunction } from 'node:net';
import { forwardedHeaders, headerValues, originForm, withoutHeaders } from '../../../client-lib/protocol/http.ts';
import type { HeaderLines, RequestHead } from '../../../client-lib/protocol/wire.ts';
import { SetupError } from '../../base/errors.ts';
import { safeOrder } from '../../http/versions.ts';
import { OriginMap } from './origin-map.ts';

/** A server may listen on either, and what the system says of "localhost" often has only one. */
const bothLoopbacks: LookupFunction = (_name, _options, done) =>
  done(null, [
    { address: '127.0.0.1', family: 4 },
    { address: '::1', family: 6 },
  ]);

/** The gateway removes a visitor's own BrowserAccess headers, but release 1.0.0 does not. */
const NOT_PASSED = /^(?:host|expect|connection|upgrade|browseraccess[\W_](?:kept|user))$/;

/** How long a connection is kept unused. Node heeds a server's own `Keep-Alive: timeout` only if it has one too. */
const PATIENT_IDLE_MS = 60_000;
const BRIEF_IDLE_MS = 50;

/** Browsers take header lines that end in a bare LF, and so small servers send them. That rules undici out. */
const PARSER = { insecureHTTPParser: true, maxHeaderSize: 128 * 1024 };

function parseTarget(given: string): URL {
  if (/^[a-z][\w-]*$/i.test(given) && given !== 'localhost')
    throw new SetupError(`"${given}" is neither a port nor a URL. If it is a machine's name, write http://${given}.`);
  const text = /^\d+$/.test(given) ? `http://localhost:${given}` : given.includes('://') ? given : `http://${given}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.port === '0') {
    throw new SetupError(`"${given}" is neither a port nor a URL like http://localhost:3000.`);
  }
  if (url.href !== `${url.origin}/`)
    throw new SetupError(`Give only the server, as in ${url.origin}. All of its paths are exposed.`);
  return url;
}

/** The target as sent, but never in absolute form, which would ask the server to be a proxy. */
export const pathOf = ({ target }: RequestHead): string => (target === '*' ? target : originForm(target));

/** The local server. Nothing in a request has a say in where the connection goes. */
export class Target {
  readonly url: URL;
  readonly #isTls: boolean;
  readonly #address: { host: string; port: number };
  readonly #dialing: { autoSelectFamily: true; lookup: LookupFunction | undefined };
  readonly #hostHeader: string;
  readonly #origins: OriginMap | undefined;
  readonly #agents: Record<'patient' | 'brief', Agent>;

  /** `hostHeader` is "rewrite", "preserve" or a value. */
  constructor(given: string, hostHeader: string, isInsecure: boolean) {
    const url = parseTarget(given);
    if (!/^[!-~]+$/.test(hostHeader)) throw new SetupError('--host-header must be rewrite, preserve or a host.');
    this.url = url;
    this.#isTls = url.protocol === 'https:';
    this.#address = { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || (this.#isTls ? 443 : 80)) };
    this.#dialing = { autoSelectFamily: true, lookup: url.hostname === 'localhost' ? bothLoopbacks : undefined };
    const options = {
      ...this.#dialing,
      ...(isInsecure && { rejectUnauthorized: false }),
      keepAlive: true,
      maxFreeSockets: 1024,
    };
    const agentOf = (timeout: number): Agent => new (this.#isTls ? HttpsAgent : Agent)({ ...options, timeout });
    this.#agents = { patient: agentOf(PATIENT_IDLE_MS), brief: agentOf(BRIEF_IDLE_MS) };
    this.#hostHeader = hostHeader === 'rewrite' ? url.host : hostHeader;
    this.#origins = hostHeader === 'preserve' ? undefined : new OriginMap(url, this.#hostHeader);
  }

  get rewritesHost(): boolean {
    return this.#origins !== undefined;
  }

  get socketOptions(): RequestOptions {
    return { ...PARSER, agent: this.#agents.brief };
  }

  /** A request that cannot be sent twice must not meet a connection that the server is closing as idle. */
  request(head: RequestHead, lines: HeaderLines, isRepeatable: boolean): ClientRequest {
    const headers = safeOrder(lines);
    const agent = isRepeatable ? this.#agents.patient : this.#agents.brief;
    const options = { ...PARSER, ...this.#address, agent, method: head.method, path: pathOf(head), headers };
    return this.#isTls ? httpsRequest(options) : httpRequest(options);
  }

  /** Rejects if no connection can be made. It sends no request. */
  async probe(): Promise<void> {
    const socket = connect({ ...this.#address, ...this.#dialing });
    await once(socket.unref(), 'connect').finally(() => socket.destroy());
  }

  headersForVisitor(request: RequestHead, rawHeaders: HeaderLines): HeaderLines {
    // The lenient parser takes both, and goes by the coding.
    const isChunked = headerValues(rawHeaders, 'transfer-encoding').length > 0;
    const lines = isChunked ? withoutHeaders(rawHeaders, (name) => name === 'content-length') : rawHeaders;
    return this.#origins?.toVisitor(lines, request) ?? lines;
  }

  /** The visitor's lines in their order, and then what the gateway vouches for. */
  headersForServer(request: RequestHead): HeaderLines {
    const passed = withoutHeaders(forwardedHeaders(request), (name) => NOT_PASSED.test(name));
    const lines = this.#origins?.toTarget(passed, request) ?? passed;
    lines.unshift('Host', this.#origins ? this.#hostHeader : request.host);
    if (request.user) lines.push('BrowserAccess-User', request.user);
    if (request.kept) lines.push('BrowserAccess-Kept', JSON.stringify(request.kept));
    return lines;
  }
}
