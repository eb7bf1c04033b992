import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono } from 'hono';
import type { SiteEnv } from '../http/visit.ts';
import type { Guard } from '../protection/guard.ts';
import { CALLBACK_PATH } from '../protection/login.ts';
import type { Settings } from '../settings/definitions.ts';

/** The one URL that the login provider has to know. */
export function loginRoute({ oidcIssuer }: Settings, guard: Guard): Hono<SiteEnv> {
  return new Hono<SiteEnv>().get(CALLBACK_PATH, (c) => {
    // Hono would answer a HEAD a second time.
    if (!oidcIssuer || c.env.visit.incoming.method !== 'GET') return c.body(null, 404);
    guard.callBack(c.env.visit);
    return RESPONSE_ALREADY_SENT;
  });
}
