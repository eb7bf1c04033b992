import { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import type { Log } from '../base/log.ts';
import type { Settings } from '../settings/definitions.ts';
import { cut } from './versions.ts';
import type { Incoming, SiteEnv, Visit, VisitListener } from './visit.ts';

/** Targets that the adapter passes unchanged. It refuses or rewrites some others that are a path handler's business. */
const PLAIN_TARGET = /^\/[\w/?&=.~-]*$/;

function harmlessForm(target: string): string {
  const url = target[0] === '/' ? `http://host${target}` : target;
  const { pathname, search } = URL.canParse(url) ? new URL(url) : { pathname: '/*', search: '' };
  return pathname[0] === '/' ? `${pathname}${search}`.replaceAll('\\', '%5C') : '/*';
}

/** Gives the routes of the gateway's own host a fetch Request, and writes their Response. */
export function siteListener(site: Hono<SiteEnv>, settings: Settings, log: Log): VisitListener {
  const adapter = getRequestListener(
    (request, { incoming }) => site.fetch(request, { visit: (incoming as Incoming).visit as Visit }),
    // The adapter would cut off a slow upload that the relay is still passing on.
    { overrideGlobalObjects: false, autoCleanupIncoming: false },
  );
  return (visit) => {
    const { incoming, outgoing, target } = visit;
    // The adapter hands on only `incoming`, and one from another node does not know its visit yet.
    incoming.visit = visit;
    if (!PLAIN_TARGET.test(target)) incoming.url = harmlessForm(target);
    // The adapter refuses some valid hosts too. The true one is in the visit.
    incoming.headers[incoming.httpVersionMajor === 1 ? 'host' : ':authority'] = 'gateway';
    // The relay watches the apps' responses. This is for the gateway's own, which a visitor could leave unread.
    outgoing.setTimeout(settings.stallTimeout * 1000, () => outgoing.writableEnded && cut(visit));
    // The adapter rejects when it cannot write a response, nor then its own 500.
    adapter(incoming, outgoing).catch((error: unknown) => {
      log.error({ err: error }, 'a response could not be written');
      cut(visit);
    });
  };
}
