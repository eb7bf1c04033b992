import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono } from 'hono';
import type { Access } from '../../access/access.ts';
import { parseKeyTerms } from '../../access/key-terms.ts';
import { KeyedAccess } from '../../access/keyed-access.ts';
import type { Diagnosis } from '../../base/admin-api.ts';
import { Refusal } from '../../base/errors.ts';
import type { PublicUrls } from '../../http/public-urls.ts';
import type { SiteEnv } from '../../http/visit.ts';
import type { DomainRoutes } from '../../registry/domain-routes.ts';
import type { OtherNodes } from '../../registry/other-nodes.ts';
import { listApps } from './app-listing.ts';
import { adminOnly, identify, keyOf, readJson, refusalResponse } from './guard.ts';
import { type MetricSources, takeMetrics } from './metrics.ts';

export interface AdminContext extends MetricSources {
  access: Access;
  urls: PublicUrls;
  domains: DomainRoutes;
  otherNodes: OtherNodes | undefined;
  diagnose(): Promise<Diagnosis>;
}

export function adminRoutes(context: AdminContext): Hono<SiteEnv> {
  const { access, registry, urls, domains, otherNodes, diagnose } = context;
  const keyed = (): KeyedAccess => {
    if (access instanceof KeyedAccess) return access;
    throw new Refusal(
      'no-keys',
      'Only this machine can reach this gateway, so it uses no keys. Set BA_ADMIN_KEY to turn them on.',
    );
  };
  return new Hono<SiteEnv>()
    .basePath('/_ba')
    .post('/whoami', (c) => {
      const { caller } = c.env.visit;
      const secureUrl = urls.isSecureHost(urls.domain) ? urls.originFor(urls.domain, caller) : undefined;
      return c.json({ ...identify(access, keyOf(c), caller), secureUrl });
    })
    .get('/metrics', adminOnly(access), async (c) => {
      const metrics = takeMetrics(context);
      return c.body(await metrics.metrics(), 200, { 'Content-Type': metrics.contentType });
    })
    .basePath('/admin')
    .use(adminOnly(access))
    .get('/apps', async (c) => c.json([...listApps(registry, urls), ...((await otherNodes?.listApps()) ?? [])]))
    .delete('/apps/:name', async (c) => {
      const name = c.req.param('name').replace(/^[^/].*/, (label) => label.toLowerCase());
      if (otherNodes?.forward(await otherNodes.holderOf(name), c.env.visit, [])) return RESPONSE_ALREADY_SENT;
      const app = registry.findHere(name);
      if (!app) throw new Refusal('not-found', 'No app has that name.');
      app.backend.evict(app, new Refusal('disconnected', "The gateway's admin disconnected this app."));
      return c.body(null, 204);
    })
    .get('/doctor', async (c) => c.json(await diagnose()))
    .get('/keys', async (c) => c.json(await keyed().keys.list()))
    .post('/keys', async (c) => {
      const created = await keyed().keys.create(parseKeyTerms(await readJson(c)));
      await keyed().refresh();
      return c.json(created, 201);
    })
    .delete('/keys/:id', async (c) => {
      await keyed().keys.revoke(c.req.param('id'));
      await keyed().refresh();
      return c.body(null, 204);
    })
    .get('/domains', async (c) => c.json(await domains.stored.list()))
    .post('/domains', async (c) => {
      const given = (await readJson(c)) ?? {};
      const added = await domains.stored.add(given, urls.domain, keyed().reservedNames());
      await domains.refresh();
      return c.json(added, 201);
    })
    .delete('/domains/:domain', async (c) => {
      await domains.stored.remove(c.req.param('domain'));
      await domains.refresh();
      return c.body(null, 204);
    })
    .all('*', () => {
      throw new Refusal('not-found', 'The admin API has no such method and path.');
    })
    .onError(refusalResponse);
}
