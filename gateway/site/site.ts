import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono } from 'hono';
import { splitTarget } from '../../client-lib/protocol/http.ts';
import { VERSION } from '../base/package.ts';
import type { Arrivals } from '../http/arrivals.ts';
import type { SiteEnv } from '../http/visit.ts';
import type { Relay } from '../relay/relay.ts';
import { asset, JAVASCRIPT } from './assets.ts';
import { checkPage } from './check-page.ts';
import { consolePage } from './console-page.ts';
import { sandboxPage } from './sandbox-page.ts';

/** The gateway's own host. Paths that no route takes belong to the tabs' path handlers. */
export function createSite(relay: Relay, arrivals: Arrivals, routes: Hono<SiteEnv>[]): Hono<SiteEnv> {
  const site = new Hono<SiteEnv>();
  const library = {
    'Content-Type': JAVASCRIPT,
    'Access-Control-Allow-Origin': '*',
    'Cross-Origin-Resource-Policy': 'cross-origin',
  };
  site.get('/browseraccess.mjs', asset('browseraccess.mjs', library));
  site.get('/browseraccess.js', asset('browseraccess.js', library));
  site.get('/_ba/globals.mjs', asset('globals.mjs', library));
  site.get('/_ba/sharing.mjs', asset('sharing.mjs', library));
  site.get('/_ba/health', (c) =>
    c.json({ status: relay.isClosing ? 'stopping' : 'ok', version: VERSION }, relay.isClosing ? 503 : 200, {
      'Cache-Control': 'no-store',
    }),
  );
  // A router that is asked to call back comes with NOTIFY.
  site.on(['GET', 'NOTIFY'], '/_ba/check', checkPage(arrivals));
  site.get('/', consolePage);
  site.get('/_ba/console.js', asset('console.js', { 'Content-Type': JAVASCRIPT }));
  site.get('/_ba/console.css', asset('console.css', { 'Content-Type': 'text/css; charset=utf-8' }));
  site.get('/_ba/sandbox', sandboxPage);
  site.get('/_ba/sandbox.js', asset('sandbox.js', library));
  const manual = {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': "default-src 'none'; style-src 'unsafe-inline'",
  };
  site.get('/_ba/manual', asset('manual.html', manual));
  for (const group of routes) site.route('/', group);
  site.notFound(({ env: { visit } }) => {
    const { path } = splitTarget(visit.target);
    relay.forward(
      visit,
      path.replaceAll('^', '%5E').replace(/%[\da-f]{2}/gi, (code) => code.toUpperCase()),
    );
    return RESPONSE_ALREADY_SENT;
  });
  return site;
}
