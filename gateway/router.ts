import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono } from 'hono';
import { originForm } from '../client-lib/protocol/http.ts';
import { needsKeys } from './access/access.ts';
import { isLoopbackHost } from './base/addresses.ts';
import type { Log } from './base/log.ts';
import { sendFailure } from './http/failures.ts';
import type { PublicUrls } from './http/public-urls.ts';
import { siteListener } from './http/site-listener.ts';
import { cut, hasLeft } from './http/versions.ts';
import type { SiteEnv, Visit, VisitListener } from './http/visit.ts';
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

interface RouterEnv {
  /** `name` is that of the app, and absent on the gateway's own host. */
  Bindings: { visit: Visit; name: string | undefined };
}

/** Host alone decides the route. An app gets its request as it was sent, which a fetch Request could not hold. */
const NO_REQUEST = new Request('http://gateway/');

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
  const serveSite = siteListener(site, settings, log);
  /** Answers a visitor who has come by the wrong host or scheme, and says whether it has. */
  const isMisdirected = (visit: Visit, mayBePlain = false): boolean => {
    const isForeign = loopbackOnly && !isLoopbackHost(visit.caller.hostname);
    const secureOrigin = mayBePlain ? undefined : urls.secureOriginFor(visit.caller);
    if (isForeign) sendFailure(visit, 'host-not-served');
    else if (secureOrigin) redirect(visit, secureOrigin);
    return isForeign || secureOrigin !== undefined;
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
  const router = new Hono<RouterEnv>({
    getPath: (_request, options) => (options?.env?.name === undefined ? '/site' : '/app'),
  });

  router.all('/app', ({ env: { visit, name = '' } }) => {
    if (!isMisdirected(visit)) {
      if (isUnsure(name)) void lookUpAndServe(visit, name);
      else serveApp(visit, name);
    }
    return RESPONSE_ALREADY_SENT;
  });
  router.all('/site', ({ env: { visit } }) => {
    // Channels do not follow redirects, and a tab needs its channel to learn that its URL is now https.
    if (!isMisdirected(visit, visit.target.startsWith('/_ba/'))) serveSite(visit);
    return RESPONSE_ALREADY_SENT;
  });

  const fail = (error: Error, { env: { visit } }: { env: { visit: Visit } }): Response => {
    log.error({ err: error }, 'a request failed in the gateway');
    if (visit.outgoing.headersSent) cut(visit);
    else sendFailure(visit, 'gateway-failed');
    return RESPONSE_ALREADY_SENT;
  };
  router.onError(fail);
  site.onError(fail);
  return (visit) => void router.fetch(NO_REQUEST, { visit, name: urls.appNameIn(visit.caller.hostname) });
}

/** 308 keeps the method and the body. It is not to be cached, since the HTTPS port can move. */
function redirect({ outgoing, target }: Visit, origin: string): void {
  const Location = origin + originForm(target);
  outgoing.writeHead(308, { Location, 'Cache-Control': 'no-store', 'Content-Length': 0 }).end();
}
