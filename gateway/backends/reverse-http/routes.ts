// Tony Garnock-Jones's Reverse HTTP draft. Its URLs are capabilities, so none of them is ever logged.
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { type Context, Hono } from 'hono';
import { escapeHtml } from '../../../client-lib/shared/text.ts';
import { bracketed } from '../../base/addresses.ts';
import { Refusal } from '../../base/errors.ts';
import { readSmallBody } from '../../http/body.ts';
import type { SiteEnv, Visit } from '../../http/visit.ts';
import { adminOnly, keyOf, refusalResponse } from '../../site/admin/guard.ts';
import type { BackendContext } from '../context.ts';
import type { Poller, Registration } from './registration.ts';
import type { ReverseHttpService, Terms } from './service.ts';

const REVERSE_HTTP_PATH = '/_ba/reversehttp';

const MAX_POLLERS = 256;
const POLL_HEARTBEATS = 2.5;
const NO_SUCH_URL = new Refusal('not-found', 'This URL has been used, or its registration has ended. Register again.');

/** No cookie counts here, so any page may call, with a key or a secret URL. */
const CORS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Allow-Methods': 'GET, POST, PUT, DELETE',
  'Access-Control-Allow-Headers': 'Authorization, Content-Type, X-Requested-With',
  'Access-Control-Expose-Headers': 'Link, Location, Requesting-Client, BrowserAccess-Error',
  'Access-Control-Max-Age': '600',
  'Cache-Control': 'no-store',
};

const serviceUrl = ({ caller }: Visit): string => `${caller.scheme}://${caller.host}${REVERSE_HTTP_PATH}`;
const requestLink = (visit: Visit, id: string, rel: string): string =>
  `<${serviceUrl(visit)}/requests/${id}>; rel="${rel}"`;

async function readForm(visit: Visit): Promise<Terms & { name: string | undefined; text: string }> {
  const body = await readSmallBody(visit);
  if (body === undefined) throw new Refusal('invalid-argument', 'The form is too large.');
  const { name, token, lease } = Object.fromEntries(new URLSearchParams(body));
  return { name, token, lease, text: body };
}

/** Written straight to Node's response, which keeps two Link lines apart for clients that read line by line. */
function answer(
  { outgoing }: Visit,
  status: number,
  headers: Record<string, string | string[]> = {},
  body?: Buffer,
): Response {
  outgoing
    .writeHead(status, { ...CORS, ...headers, ...(status !== 204 && { 'Content-Length': body?.length ?? 0 }) })
    .end(body);
  return RESPONSE_ALREADY_SENT;
}

export function reverseHttpRoutes(
  service: ReverseHttpService,
  { settings, access, urls, otherNodes }: BackendContext,
): Hono<SiteEnv> {
  const registrationOf = (c: Context<SiteEnv>): Registration => {
    const registration = service.find(c.req.param('id') ?? '');
    if (!registration) throw NO_SUCH_URL;
    return registration;
  };

  const confirm = (visit: Visit, status: number, registration: Registration): Response => {
    const related = `<${urls.urlOf(registration.app.name, visit.caller)}/>; rel="related"`;
    const Link = [requestLink(visit, service.issueRequestId(registration), 'first'), related];
    return answer(visit, status, { Link, Location: `${serviceUrl(visit)}/apps/${registration.id}` });
  };

  const poll = (visit: Visit, id: string): Response => {
    const registration = service.polledBy(id);
    if (!registration || visit.incoming.method === 'HEAD') throw NO_SUCH_URL;
    if (registration.pollerCount >= MAX_POLLERS)
      throw new Refusal('too-many-channels', `An app may have ${MAX_POLLERS} polls open.`);
    // Two requests that were fetched by one URL would get each other's replies.
    registration.pollerAt(id)?.(404);
    const poller: Poller = (news) => {
      clearTimeout(timeout);
      registration.withdraw(id, poller);
      if (typeof news === 'number')
        return void answer(visit, news, news === 204 ? { Link: requestLink(visit, id, 'next') } : {});
      service.handOver(id, news);
      const Link = requestLink(visit, service.issueRequestId(registration), 'next');
      const client = `${bracketed(news.head.address)}:${news.head.port}`;
      answer(visit, 200, { Link, 'Content-Type': 'message/http', 'Requesting-Client': client }, news.takeMessage());
    };
    const timeout = setTimeout(() => poller(204), settings.heartbeat * POLL_HEARTBEATS * 1000).unref();
    visit.outgoing.on('close', () => {
      clearTimeout(timeout);
      registration.withdraw(id, poller);
    });
    registration.poll(id, poller);
    return RESPONSE_ALREADY_SENT;
  };

  return new Hono<SiteEnv>()
    .basePath(REVERSE_HTTP_PATH)
    .options('/*', (c) => answer(c.env.visit, 204))
    .use('/:kind/:id', async (c, next) =>
      otherNodes?.forward(c.req.param('id'), c.env.visit, c.env.visit.incoming) ? RESPONSE_ALREADY_SENT : next(),
    )
    .get('/', adminOnly(access), (c) =>
      c.json(service.list().map(({ app, leaseSeconds }) => ({ name: app.name, lease: leaseSeconds }))),
    )
    .post('/', async (c) => {
      const { visit } = c.env;
      const { name, text, ...terms } = await readForm(visit);
      const holder = name && (await otherNodes?.holderOf(name.toLowerCase()));
      if (otherNodes?.forward(holder, visit, [Buffer.from(text)])) return RESPONSE_ALREADY_SENT;
      const { registration, isNew } = await service.register(name, terms, keyOf(c), visit.caller);
      return confirm(visit, isNew ? 201 : 204, registration);
    })
    .get('/apps/:id', (c) => {
      const { app, leaseSeconds } = registrationOf(c);
      const wantsPage = c.req.header('accept')?.includes('text/html');
      const page = `<!doctype html><html lang="en"><title>Reverse HTTP</title><p>${escapeHtml(app.name)} has a lease of ${leaseSeconds} s.</p></html>\n`;
      const body = wantsPage ? page : `${new URLSearchParams({ name: app.name, lease: `${leaseSeconds}` })}`;
      return answer(
        c.env.visit,
        200,
        { 'Content-Type': wantsPage ? 'text/html' : 'application/x-www-form-urlencoded' },
        Buffer.from(body),
      );
    })
    .put('/apps/:id', async (c) => {
      const terms = await readForm(c.env.visit);
      service.reconfigure(registrationOf(c), terms);
      return confirm(c.env.visit, 204, registrationOf(c));
    })
    .delete('/apps/:id', (c) => {
      registrationOf(c).end(410);
      return answer(c.env.visit, 204);
    })
    .get('/requests/:id', (c) => poll(c.env.visit, c.req.param('id')))
    .post('/requests/:id', async ({ env: { visit }, req }) => {
      const delivery = service.takeForReply(req.param('id'));
      if (!delivery) throw NO_SUCH_URL;
      if (delivery === 'abandoned' || (await delivery.relayReply(visit.incoming))) return answer(visit, 202);
      throw new Refusal('invalid-argument', 'The body is not a whole HTTP response.');
    })
    .onError((error, c) => {
      for (const [name, value] of Object.entries(CORS)) c.header(name, value);
      // The draft has 403 for a name that is another's.
      return refusalResponse(error, c, { 'name-taken': 403 });
    });
}
