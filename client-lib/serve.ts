import { type AnyState, type App, register } from './app.ts';
import { type ConnectOptions, destinationsOf, onFirstGateway } from './channel/destinations.ts';
import { checkHandler, type Handler, runClassicHandler } from './classic/handler.ts';
import { invalidArgument } from './errors.ts';
import type { Exchange } from './http/exchange.ts';
import { type FetchHandler, runFetchHandler } from './http/fetch-handler.ts';
import { installGlobals } from './http/install-globals.ts';
import { linesOf } from './http/line-headers.ts';
import { Request } from './http/request.ts';
import { Response } from './http/response.ts';
import { optionsFault } from './options.ts';
import { headerPairs } from './protocol/http.ts';
import { type Claim, featuresFor } from './protocol/wire.ts';

export interface KeepOptions {
  /** Exact, or ending in `/*`. Default: all. */
  paths?: string[];
  /** Default: all but GET, HEAD and OPTIONS. `*` stands for all. */
  methods?: string[];
  /** What the sender gets when the app cannot answer in time. Default: 202, empty. */
  reply?: { status?: number; headers?: HeadersInit; body?: string };
  /** How long the sender waits for the app's own answer. Default: 2.5. */
  waitSeconds?: number;
}

/** A visitor must pass `addresses` if it is given, and then one of `password` and `users` if either is. */
export interface ProtectOptions {
  password?: string;
  /** E-mail addresses, or `@domain`, as the gateway's login provider has verified them. */
  users?: string[];
  /** IP addresses, or ranges such as `192.168.0.0/16`. */
  addresses?: string[];
  /** Paths that stay open to all: exact, or ending in `/*`. */
  except?: string[];
}

export interface ServeOptions extends ConnectOptions {
  /** One DNS label. Default: a random, readable name. */
  name?: string;
  /** If the name is taken: add a number (the default), reject with `name-taken`, or stand by until it is free. */
  ifTaken?: 'rename' | 'fail' | 'wait';
  /** Has the gateway store requests, and deliver them once the app is back. `false` stops that. */
  keep?: boolean | KeepOptions;
  /** Has the gateway let only some visitors in. */
  protect?: ProtectOptions;
  fetch?: FetchHandler;
  /** In place of `fetch`: an Application or a `(request, response)` function. */
  handler?: Handler;
  /** Makes the library's Request and Response the global ones, so that code which knows nothing of them keeps its cookies. */
  overrideGlobals?: boolean;
}

function runnerFor({ fetch, handler }: ServeOptions): (exchange: Exchange) => void {
  if (typeof fetch === 'function' && handler === undefined) return (exchange) => runFetchHandler(fetch, exchange);
  if (fetch !== undefined || handler === undefined) {
    throw invalidArgument('serve() takes either a `fetch` function or a `handler`, as in serve({ fetch: app.fetch }).');
  }
  checkHandler(handler);
  return (exchange) => runClassicHandler(handler, exchange);
}

export function checkName(name: unknown): void {
  if (typeof name !== 'string' || name.length > 255) throw invalidArgument('A name is a short string, such as "app".');
}

function claimOf({ name, ifTaken = 'rename' }: ServeOptions): Claim {
  if (name !== undefined) checkName(name);
  if (ifTaken === 'rename') return { name };
  if (ifTaken !== 'fail' && ifTaken !== 'wait')
    throw invalidArgument(`ifTaken is "rename", "fail" or "wait", not "${ifTaken}".`);
  if (name === undefined) throw invalidArgument(`ifTaken: "${ifTaken}" needs a name.`);
  return { name, ifTaken };
}

function keepOf({ keep }: ServeOptions): unknown {
  if (typeof keep !== 'object' || typeof keep?.reply?.headers !== 'object') return keep;
  return { ...keep, reply: { ...keep.reply, headers: headerPairs(linesOf(keep.reply.headers)) } };
}

/**
 * Gives this page a public URL, and answers the requests that reach it.
 *
 * @example
 * const app = await serve({ name: 'app', fetch: () => new Response('hi') });
 * console.log(app.url);
 */
export function serve(options: ServeOptions & { ifTaken: 'wait' }): Promise<App<AnyState>>;
export function serve(options: ServeOptions): Promise<App>;
export async function serve(options: ServeOptions): Promise<App<AnyState>> {
  const run = runnerFor(options ?? {});
  const fault = optionsFault(options, [
    'fetch',
    'handler',
    'name',
    'ifTaken',
    'keep',
    'protect',
    'gateway',
    'key',
    'transport',
    'overrideGlobals',
  ]);
  if (fault) console.warn(`serve(): ${fault}`);
  if (options.overrideGlobals) installGlobals({ Request, Response });
  return serveExchanges(options, run);
}

/** `serve` without a style of handler, for `expose`. The package does not export it. */
export async function serveExchanges(
  options: ServeOptions,
  handle: (exchange: Exchange) => void,
): Promise<App<AnyState>> {
  const claim = { ...claimOf(options), keep: keepOf(options), protect: options.protect };
  const terms = { claim, needs: featuresFor(claim), handle };
  return onFirstGateway(destinationsOf(options), (destination, others) => register(destination, terms, others));
}
