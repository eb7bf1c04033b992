import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import type { Handler } from 'hono';
import { SetupError } from '../base/errors.ts';
import { PACKAGE_ROOT } from '../base/package.ts';
import type { SiteEnv } from '../http/visit.ts';

export const JAVASCRIPT = 'text/javascript; charset=utf-8';

function readAsset(name: string): Buffer<ArrayBuffer> {
  try {
    return readFileSync(join(PACKAGE_ROOT, 'dist', 'public', name));
  } catch (cause) {
    throw new SetupError(`The file dist/public/${name} is missing. Run "npm run build".`, { cause });
  }
}

/** Serves a file of the build. Browsers revalidate it, so a page never runs a library older than its gateway. */
export function asset(name: string, headers: Record<string, string>): Handler<SiteEnv> {
  const plain = readAsset(name);
  const ETag = `W/"${createHash('sha256').update(plain).digest('base64url').slice(0, 22)}"`;
  const common = {
    ...headers,
    ETag,
    'Cache-Control': 'no-cache',
    Vary: 'Accept-Encoding',
    'X-Content-Type-Options': 'nosniff',
  };
  let gzipped: Buffer<ArrayBuffer> | undefined;
  return (c) => {
    if (c.req.header('if-none-match')?.includes(ETag)) return c.body(null, 304, common);
    // A Response would copy the file for each request, and keep the copy until the visitor has read it.
    const send = (body: Buffer, more = {}): Response => {
      c.env.visit.outgoing.writeHead(200, { ...common, ...more, 'Content-Length': body.length }).end(body);
      return RESPONSE_ALREADY_SENT;
    };
    if (!/\bgzip\b(?!;q=0(?:\.0*)?(?:,|$))/.test(c.req.header('accept-encoding') ?? '')) return send(plain);
    gzipped ??= gzipSync(plain, { level: 9 });
    return send(gzipped, { 'Content-Encoding': 'gzip' });
  };
}
