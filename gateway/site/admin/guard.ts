import type { Context, MiddlewareHandler } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { Access } from '../../access/access.ts';
import { KeyedAccess } from '../../access/keyed-access.ts';
import type { Identity } from '../../base/admin-api.ts';
import { Refusal, SetupError } from '../../base/errors.ts';
import { readSmallBody } from '../../http/body.ts';
import type { Caller } from '../../http/caller.ts';
import type { SiteEnv } from '../../http/visit.ts';

const STATUSES: Record<string, ContentfulStatusCode> = {
  'invalid-argument': 400,
  'invalid-name': 400,
  'key-required': 401,
  'key-invalid': 401,
  'key-expired': 401,
  'not-found': 404,
  'name-taken': 409,
  'no-keys': 409,
  'too-many-attempts': 429,
  'too-many-apps': 429,
  'too-many-channels': 429,
};

/** The key in a Bearer header, or the password in a Basic one. */
export function keyOf(c: Context<SiteEnv>): string | undefined {
  const [, scheme, credentials = ''] = /^(bearer|basic) +(.+)$/i.exec(c.req.header('authorization') ?? '') ?? [];
  if (scheme?.toLowerCase() !== 'basic') return credentials || undefined;
  const [user, ...password] = Buffer.from(credentials, 'base64').toString().split(':');
  return password.join(':') || user;
}

/** The answer to an error that its caller can act on. Any other is thrown again. */
export function refusalResponse(error: Error, c: Context<SiteEnv>, statuses: typeof STATUSES = {}): Response {
  if (error instanceof SetupError) return c.json({ code: 'store-failed', message: error.message }, 503);
  if (!(error instanceof Refusal)) throw error;
  const status = statuses[error.code] ?? STATUSES[error.code] ?? (error.retry ? 503 : 403);
  if (status === 401) c.header('WWW-Authenticate', 'Bearer realm="BrowserAccess"');
  if (status === 429) c.header('Retry-After', '60');
  return c.json({ code: error.code, message: error.message }, status, { 'BrowserAccess-Error': error.code });
}

export const adminOnly =
  (access: Access): MiddlewareHandler<SiteEnv> =>
  (c, next) => {
    c.header('Cache-Control', 'no-store');
    access.admitAdmin(keyOf(c), c.env.visit.caller);
    return next();
  };

export function identify(access: Access, key: string | undefined, caller: Caller): Identity {
  const identity: Identity = { usesKeys: access instanceof KeyedAccess, role: 'none' };
  try {
    access.admit(key, caller);
    identity.role = 'user';
    access.admitAdmin(key, caller);
    return { ...identity, role: 'admin' };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { ...identity, reason: error.message };
  }
}

/** An empty body counts as `{}`. */
export async function readJson(c: Context<SiteEnv>, maxBytes = 64 * 1024): Promise<unknown> {
  const text = await readSmallBody(c.env.visit, maxBytes);
  try {
    return text === '' ? {} : JSON.parse(text ?? '');
  } catch {
    throw new Refusal('invalid-argument', `The body must be JSON, of at most ${maxBytes / 1024} KiB.`);
  }
}
