import { pipeline } from 'node:stream/promises';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { type Context, Hono } from 'hono';
import type { Access } from '../access/access.ts';
import { KeyedAccess } from '../access/keyed-access.ts';
import type { KeptName } from '../base/admin-api.ts';
import { Refusal } from '../base/errors.ts';
import { parseOption } from '../base/parse-option.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import { cut } from '../http/versions.ts';
import type { SiteEnv } from '../http/visit.ts';
import { type Box, idOf } from '../kept/boxes.ts';
import { detailOf, exportLines, type Filter, filterSchema, pageOf, replay, summaryOf } from '../kept/history.ts';
import type { Keeper } from '../kept/keeper.ts';
import { DamagedRecord, type KeptRecord } from '../kept/kept-store.ts';
import { NoRoom } from '../kept/quota.ts';
import { parseKeep } from '../kept/terms.ts';
import { identify, keyOf, readJson, refusalResponse } from './admin/guard.ts';

export interface KeptRoutesContext {
  access: Access;
  urls: PublicUrls;
  keeper: Keeper;
}

const MAX_EDIT_BYTES = 4 * 1024 * 1024;
const NO_SUCH_REQUEST = new Refusal('not-found', 'No such request is kept.');

/** Others' bytes must never be taken for a page of the console's origin. */
function download({ env: { visit } }: Context<SiteEnv>, content: AsyncIterable<Uint8Array | string>): Response {
  const headers = {
    'Content-Type': 'application/octet-stream',
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'no-store',
  };
  if (visit.incoming.method === 'HEAD') return new Response(null, { headers });
  visit.outgoing.writeHead(200, headers);
  pipeline(content, visit.outgoing, { end: false }).then(
    () => visit.outgoing.end(),
    () => cut(visit),
  );
  return RESPONSE_ALREADY_SENT;
}

export function keptRoutes({ access, urls, keeper }: KeptRoutesContext): Hono<SiteEnv> {
  const { boxes, records } = keeper;
  const boxesFor = (c: Context<SiteEnv>): Box[] => {
    const [key, { caller }] = [keyOf(c), c.env.visit];
    // Without keys, this keeps other local pages out.
    if (!(access instanceof KeyedAccess)) access.admitAdmin(key, caller);
    const { id } = access.admit(key, caller);
    return identify(access, key, caller).role === 'admin' ? boxes.all : boxes.all.filter(({ keyId }) => keyId === id);
  };
  const boxOf = (c: Context<SiteEnv>): Box => {
    const [name, keyId] = [c.req.param('name')?.toLowerCase(), c.req.query('keyId')];
    const box = boxesFor(c).findLast((one) => one.name === name && one.keyId === (keyId ?? one.keyId));
    if (!box) throw new Refusal('not-found', 'Nothing is kept under that name for this key.');
    return box;
  };
  const recordOf = async (c: Context<SiteEnv>): Promise<KeptRecord> => {
    const record = await records.read(boxOf(c), Number(c.req.param('id')));
    if (!record) throw NO_SUCH_REQUEST;
    return record;
  };
  const filterOf = (c: Context<SiteEnv>): Filter => parseOption('query', filterSchema, c.req.query());

  return new Hono<SiteEnv>()
    .basePath('/_ba/kept')
    .use((c, next) => {
      c.header('Cache-Control', 'no-store');
      return next();
    })
    .get('/', async (c) => {
      const describe = async (box: Box): Promise<KeptName> => ({
        name: box.name,
        keyId: box.keyId,
        url: urls.urlOf(box.name, c.env.visit.caller),
        isKeeping: boxes.keeping(box.name) === box,
        ...(await records.store.usage(idOf(box))),
      });
      return c.json(await Promise.all(boxesFor(c).map(describe)));
    })
    .get('/:name', async (c) => c.json(await pageOf(records, boxOf(c), filterOf(c))))
    .put('/:name', async (c) => {
      const { name, keyId } = boxOf(c);
      await boxes.set(name, keyId, { terms: parseKeep(await readJson(c, MAX_EDIT_BYTES)) });
      return c.body(null, 204);
    })
    .delete('/:name', async (c) => {
      const { state, before } = filterOf(c);
      await records.deleteAll(boxOf(c), before, state && [state]);
      return c.body(null, 204);
    })
    .get('/:name/export', (c) => download(c, exportLines(records, boxOf(c), filterOf(c))))
    .get('/:name/:id{[0-9]+}', async (c) => c.json(detailOf(await recordOf(c))))
    .get('/:name/:id{[0-9]+}/body', async (c) => download(c, records.body(boxOf(c), await recordOf(c))))
    .post('/:name/:id{[0-9]+}/replay', async (c) => {
      const [box, original] = [boxOf(c), await recordOf(c)];
      const record = await replay(records, box, original, await readJson(c, MAX_EDIT_BYTES));
      await keeper.enqueue(box, record);
      return c.json(summaryOf(record), 201);
    })
    .delete('/:name/:id{[0-9]+}', async (c) => {
      if (!(await records.store.remove(idOf(boxOf(c)), Number(c.req.param('id'))))) throw NO_SUCH_REQUEST;
      return c.body(null, 204);
    })
    .onError((error, c) => {
      if (error instanceof NoRoom)
        return refusalResponse(
          new Refusal('kept-full', 'There is no room to keep another request.', { retry: true }),
          c,
        );
      return refusalResponse(error instanceof DamagedRecord ? NO_SUCH_REQUEST : error, c);
    });
}
