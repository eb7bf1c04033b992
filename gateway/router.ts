import { getRequestListener } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono } from 'hono';
import { originForm } from '../client-lib/protocol/http.ts';
import { needsKeys } from './access/access.ts';
import { isLoopbackHost } from './base/addresses.ts';
import type { Log } from './base/log.ts';
import { sendFailure } from './http/failures.ts';
import type { PublicUrls } from './http/public-urls.ts';
import { cut, hasLeft } from './http/versions.ts';
import type { Incoming, SiteEnv, Visit, VisitListener } from './http/visit.ts';
import type { Keeper } from './kept/keeper.ts';
import type { Guard } from './protection/guard.ts';
import { FORM_TARGET, sendRedirect } from './protection/pages.ts';
import type { Registry } from './registry/registry.ts';
import type { Relay } from './relay/relay.ts';
import type { Settings } from './settings/definitions.ts';

export interface RouterOptions {
  urls: PublicUrls;
  registry: Registry;
  guard: Guard;
  keeper: Keeper;
  relay: Relay;
  site: Hono<SiteEnv>;
  settings: Settings;
  log: Log;
}

/** Targets that the adapter passes unchanged. It refuses or rewrites some others that are an app's business. */
const PLAIN_TARGET = /^\/[\w/?&=.~-]*$/;

/** Routes by Host: to an app, or to the gateway's own site. */
export function createRouter({
  settings,
  urls,
  registry,
  guard,
  keeper,
  relay,
  site,
  log,
}: RouterOptions): VisitListener {
  // Without keys, a foreign page could otherwise reach the gateway by pointing its own name at loopback.
  const loopbackOnly = !needsKeys(settings);
  const serveOwn = (request: Request, visit: Visit): Response | Promise<Response> => {
    // The relay watches the apps' responses. This is for the gateway's own, which a visitor could leave unread.
    visit.outgoing.setTimeout(settings.stallTimeout * 1000, () => visit.outgoing.writableEnded && cut(visit));
    return site.fetch(request, { visit });
  };
  const passOn = (visit: Visit, name: string): void => {
    if (visit.target === FORM_TARGET) sendRedirect(visit, '/');
    else if (!keeper.take(visit, name)) relay.forward(visit, name);
  };
  const serveApp = (visit: Visit, name: string): void => {
    const app = registry.find(name);
    const policy = app ? app.policy : (registry.holds.get(name)?.policy ?? keeper.boxes.keeping(name)?.policy);
    if (policy) guard.check(visit, name, policy, () => passOn(visit, name));
    else passOn(visit, name);
  };
  // Another node may have an app whose policy is newer than the one that is stored for keeping.
  const isUnsure = (name: string): boolean => !!registry.leases && !registry.find(name) && !!keeper.boxes.keeping(name);
  const lookUpAndServe = async (visit: Visit, name: string): Promise<void> => {
    await registry.lookUp(name).catch(() => undefined);
    if (!hasLeft(visit)) serveApp(visit, name);
  };
  // While a request waits, its name may get an app with another policy.
  relay.checkAgain = guard.check.bind(guard);
  const router = new Hono<{ Bindings: { incoming: Incoming & { visit: Visit } } }>();

  router.all('*', ({ req, env }) => {
    const { visit } = env.incoming;
    const name = urls.appNameIn(visit.caller.hostname);
    // Channels do not follow redirects, and a tab needs its channel to learn that its URL is now https.
    const isExempt = name === undefined && visit.target.startsWith('/_ba/');
    const secureOrigin = isExempt ? undefined : urls.secureOriginFor(visit.caller);
    if (loopbackOnly && !isLoopbackHost(visit.caller.hostname)) sendFailure(visit, 'host-not-served');
    else if (secureOrigin) redirect(visit, secureOrigin);
    else if (name === undefined) return serveOwn(req.raw, visit);
    else if (isUnsure(name)) void lookUpAndServe(visit, name);
    else serveApp(visit, name);
    return RESPONSE_ALREADY_SENT;
  });

  const fail = (error: Error, visit: Visit): Response => {
    log.error({ err: error }, 'a request failed in the gateway');
    if (visit.outgoing.headersSent) visit.outgoing.destroy();
    else sendFailure(visit, 'gateway-failed');
    return RESPONSE_ALREADY_SENT;
  };
  router.onError((error, { env }) => fail(error, env.incoming.visit));
  site.onError((error, { env }) => fail(error, env.visit));

  const adapter = getRequestListener((request, env) => router.fetch(request, env), {
    overrideGlobalObjects: false,
    // The adapter would cut off a slow upload that the relay is still passing on.
    autoCleanupIncoming: false,
  });
  return (visit) => {
    const { incoming, outgoing, target } = visit;
    if (!PLAIN_TARGET.test(target)) incoming.url = harmlessForm(target);
    // The adapter refuses some valid hosts too. The true one is in the visit.
    incoming.headers[incoming.httpVersionMajor === 1 ? 'host' : ':authority'] = 'gateway';
    incoming.visit = visit;
    // The adapter rejects when it cannot write a response, nor then its own 500.
    adapter(incoming, outgoing).catch((error: unknown) => {
      log.error({ err: error }, 'a response could not be written');
      outgoing.destroy();
    });
  };
}

/** 308 keeps the method and the body. It is not to be cached, since the HTTPS port can move. */
function redirect({ outgoing, target }: Visit, origin: string): void {
  const Location = origin + originForm(target);
  outgoing.writeHead(308, { Location, 'Cache-Control': 'no-store', 'Content-Length': 0 }).end();
}

function harmlessForm(target: string): string {
  const url = target[0] === '/' ? `http://host${target}` : target;
  const { pathname, search } = URL.canParse(url) ? new URL(url) : { pathname: '/*', search: '' };
  return pathname[0] === '/' ? `${pathname}${search}`.replaceAll('\\', '%5C') : '/*';
}
