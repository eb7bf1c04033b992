import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { sign } from '@octokit/webhooks-methods';
import { expect, test } from 'vitest';
import { EXAMPLES } from '../../gateway/console/playground/examples.ts';
import { driveConsole } from '../helpers/console.ts';
import { jsonAt, statusAt, textAt, visit } from '../helpers/http.ts';
import { ADMIN_KEY, listening, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';
import { visitorSocket } from '../helpers/websocket.ts';

const { openPage } = useTabs();

/** Another host, which allows CORS on all paths but /closed. */
async function otherHost() {
  const asked = [];
  const server = createServer(({ url }, response) => {
    asked.push(url);
    response.writeHead(200, {
      'Content-Type': 'text/javascript',
      ...(url !== '/closed' && { 'Access-Control-Allow-Origin': '*' }),
    });
    response.end(url === '/module.js' ? 'export const word = "imported"' : 'be kind');
  });
  return { asked, origin: `http://localhost:${await listening(server)}` };
}

async function setUp(options, host = 'localhost') {
  const gateway = await testGateway(options);
  const page = await openPage(`http://${host}:${gateway.port}/#key=${ADMIN_KEY}`);
  const ui = driveConsole(page);
  async function apply(code, button = 'Publish') {
    // As the editor gets a paste, in either browser.
    const editor = await ui.field('Handler code');
    await editor.focus();
    await page.keyboard.down('Control');
    await page.keyboard.press('a');
    await page.keyboard.up('Control');
    await editor.evaluate(
      (element, text) =>
        element.dispatchEvent(
          Object.assign(new Event('paste', { bubbles: true }), { clipboardData: { getData: () => text } }),
        ),
      code,
    );
    await ui.click(button);
    await ui.shows('This code is live');
    return ui.link();
  }
  return { gateway, page, ui, apply };
}

test('a bot checks a signature with a secret, calls an API and counts, under the same URL after a reload', async () => {
  const [{ page, ui, apply }, { origin }] = [await setUp({ adminKey: ADMIN_KEY }), await otherHost()];
  await (await ui.field("Secret's name")).type('HOOK');
  await (await ui.field('Value')).type('the secret');
  await ui.click('Add secret');
  const url = await apply(
    `${EXAMPLES['Webhook bot'].replace('https://api.github.com', origin)}console.log('using', secrets.HOOK)`,
  );
  const send = async (secret) =>
    visit(url, { method: 'POST', body: 'push', headers: { 'X-Hub-Signature-256': await sign(secret, 'push') } });
  expect((await send('another')).status).toBe(401);
  const counts = await Promise.all([1, 2, 3].map(async () => JSON.parse((await send('the secret')).text).count));
  expect(counts.sort()).toEqual([1, 2, 3]);
  await expect.poll(ui.text).toMatch(/POST \/ 200[^$]*Webhook number 1[^$]*using ••••/);

  await page.reload();
  expect([await ui.link(), (await send('the secret')).text]).toEqual([url, '{"count":4,"saying":"be kind"}']);
  const second = await openPage(page.url());
  await driveConsole(second).shows('another tab');
  expect([await second.$('iframe'), (await send('the secret')).text]).toEqual([
    null,
    expect.stringContaining('"count":5'),
  ]);
});

test.each([{}, { adminKey: ADMIN_KEY }])(
  'with %j, the code has no way to the key, the storage or the gateway',
  async (options) => {
    const { gateway, apply } = await setUp(options);
    const url = await apply(`
    const tries = {
      storage: () => localStorage.length,
      database: () => new Promise((resolve, reject) => Object.assign(indexedDB.open('browseraccess.inbox'), { onsuccess: resolve, onerror: reject })),
      page: () => parent.document.title,
      admin: async () => (await fetch('${gateway.url}/_ba/admin/apps')).json(),
      kept: async () => (await fetch('${gateway.url}/_ba/kept')).json(),
      name: async () => (await import('${gateway.url}/browseraccess.mjs')).serve({ name: 'stolen', fetch: () => new Response() }),
      reverse: async () => { if (!(await fetch('${gateway.url}/_ba/reversehttp', { method: 'POST', body: new URLSearchParams({ name: 'stolen' }) })).ok) throw 0; },
    };
    const tryOut = async ([name, work]) => { try { await work(); return name; } catch { return []; } };
    export default async () => Response.json([origin, ...(await Promise.all(Object.entries(tries).map(tryOut))).flat()]);`);
    expect(await jsonAt(url)).toEqual(['null']);
    expect(await statusAt(`http://stolen.localhost:${gateway.port}`)).toBe(404);
  },
);

test('Apply and Stop end timers and endless loops', async () => {
  const [{ page, ui, apply }, { asked, origin }] = [await setUp(), await otherHost()];
  const ticking = (path) =>
    `setInterval(() => fetch('${origin}${path}'), 20); export default () => { console.log('looping'); for (;;); }`;
  const url = await apply(ticking('/old'));
  await expect.poll(() => asked).toContain('/old');
  await apply(ticking('/new'), 'Apply');
  await expect.poll(() => asked.slice(-20)).toEqual(Array(20).fill('/new'));
  const stuck = statusAt(url);
  await ui.shows('looping');
  await apply('export default () => new Response("free")', 'Apply');
  expect([await stuck, await textAt(url)]).toEqual([500, 'free']);
  await ui.click('Stop');
  await expect.poll(() => statusAt(url)).toBe(404);
  await page.reload();
  await ui.shows('Publish');
  expect(await page.$('iframe')).toBe(null);
});

test('imports by URL, large bodies, cookies and WebSockets work, and a refusal by CORS is named', async () => {
  const [{ ui, apply }, { origin }] = [await setUp(), await otherHost()];
  const url = await apply(`import { upgradeWebSocket } from 'browseraccess'; import { word } from '${origin}/module.js';
    export default function (request, { target }) {
      if (target === '/closed') return fetch('${origin}/closed');
      if (target === '/none') return new Response(null, { status: 204 });
      if (!request.headers.has('upgrade')) return new Response(request.body, { headers: { 'Set-Cookie': word + '=' + request.headers.get('cookie') } });
      const { socket, response } = upgradeWebSocket(request, { protocol: 'chat' });
      socket.onmessage = ({ data }) => (data === 'bye' ? socket.close(4000, 'done') : socket.send(data));
      return response;
    }`);
  const body = randomBytes(5e6);
  const echoed = await visit(url, { method: 'POST', body, headers: { Cookie: 'a' } });
  expect([echoed.bytes.equals(body), echoed.headers['set-cookie'], await statusAt(`${url}/none`)]).toEqual([
    true,
    ['imported=a'],
    204,
  ]);
  const socket = visitorSocket(url, ['chat']);
  await socket.opened;
  for (const size of [1e6, 1e6, 5]) socket.send(body.subarray(0, size));
  for (const size of [1e6, 1e6, 5]) expect((await socket.next()).equals(body.subarray(0, size))).toBe(true);
  socket.send('bye');
  expect([await socket.closed, socket.protocol, await statusAt(`${url}/closed`)]).toEqual([
    [4000, 'done'],
    'chat',
    500,
  ]);
  await ui.shows('most likely by CORS');
});

test('a request that arrives during a reload waits for the code', async () => {
  const { gateway, page, apply } = await setUp();
  const url = await apply('export default () => new Response("back")');
  await page.goto('about:blank');
  await expect.poll(() => jsonAt(`${gateway.url}/_ba/admin/apps`)).toEqual([]);
  const waiting = textAt(url);
  await page.goto(gateway.url);
  expect(await waiting).toBe('back');
});

test('a handler may answer first and read the body afterwards', async () => {
  const { ui, apply } = await setUp();
  const url = await apply(`export default (request) => {
    request.text().then(({ length }) => console.log('read', length, 'bytes'));
    return new Response('thanks');
  }`);
  const body = Buffer.alloc(2e6);
  expect(await textAt(url, { method: 'POST', headers: { Connection: 'keep-alive' }, body })).toBe('thanks');
  await ui.shows('read 2000000 bytes');
  await ui.choose('Method', 'POST');
  await (await ui.field('Body')).type('hello');
  await ui.click('Send');
  await ui.shows('read 5 bytes');
});

test('a full store refuses a write and keeps what it had, and deleting makes room', async () => {
  const { apply } = await setUp();
  const url = await apply(`import { store } from 'playground';
    export default async () => {
      const large = 'x'.repeat(600_000);
      await store.set('a', large);
      await store.set('a', large);
      const refusal = await store.set('b', large).catch(String);
      const keys = store.keys();
      await store.delete('a');
      await store.set('b', large);
      return Response.json([refusal, keys, store.keys()]);
    }`);
  expect(await jsonAt(url)).toEqual([expect.stringContaining('The store is full'), ['a'], ['b']]);
});

test('on plain HTTP, the console and the code are told what is missing', async () => {
  const { ui, apply } = await setUp({ domain: 'apps.test', adminKey: ADMIN_KEY }, 'apps.test');
  await ui.shows('crypto.subtle is missing');
  const url = await apply(
    'export default () => crypto.subtle.digest("SHA-256", new Uint8Array()).catch(({ message }) => new Response(message))',
  );
  expect(await textAt(url)).toContain('not on HTTPS or localhost');
});
