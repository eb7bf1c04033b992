import { Hono } from 'hono';
import type { Access } from '../access/access.ts';
import { parseKeyTerms } from '../access/key-terms.ts';
import { KeyedAccess } from '../access/keyed-access.ts';
import type { Diagnosis } from '../doctor/diagnosis.ts';
import { Refusal } from '../errors.ts';
import { readSmallBody } from '../http/body.ts';
import type { SiteEnv } from '../http/router.ts';
import { adminOnly, refusalResponse } from './guard.ts';
import { type Measured, takeMetrics } from './metrics.ts';

export interface AdminParts extends Measured {
  access: Access;
  diagnose(): Promise<Diagnosis>;
}

function parseJson(text: string | undefined): unknown {
  try {
    return text === '' ? {} : JSON.parse(text ?? '');
  } catch {
    throw new Refusal('invalid-argument', 'The body must be JSON, of at most 64 KiB.');
  }
}

export function adminRoutes(parts: AdminParts): Hono<SiteEnv> {
  const { access, diagnose } = parts;
  const keyed = (): KeyedAccess => {
    if (access instanceof KeyedAccess) return access;
    throw new Refusal(
      'no-keys',
      'Only this machine can reach this gateway, so it uses no keys. Set BA_ADMIN_KEY to turn them on.',
    );
  };
  return new Hono<SiteEnv>()
    .basePath('/_ba')
    .get('/metrics', adminOnly(access), async (c) => {
      const metrics = takeMetrics(parts);
      return c.body(await metrics.metrics(), 200, { 'Content-Type': metrics.contentType });
    })
    .basePath('/admin')
    .use(adminOnly(access))
    .get('/doctor', async (c) => c.json(await diagnose()))
    .get('/keys', async (c) => c.json(await keyed().keys.list()))
    .post('/keys', async (c) => {
      const created = await keyed().keys.create(parseKeyTerms(parseJson(await readSmallBody(c.env.visit))));
      await keyed().refresh();
      return c.json(created, 201);
    })
    .delete('/keys/:id', async (c) => {
      await keyed().keys.revoke(c.req.param('id'));
      await keyed().refresh();
      return c.body(null, 204);
    })
    .onError(refusalResponse);
}
