import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { driveConsole, savedCount } from '../helpers/console.ts';
import { launchExpose } from '../helpers/expose.ts';
import { statusAt, visit } from '../helpers/http.ts';
import { keptAt } from '../helpers/keeping.ts';
import { ADMIN_KEY, createKey, listening, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';
import { unfinishedUpload } from '../helpers/uploads.ts';

const { openPage } = useTabs();
const MARKUP = '<img src=x onerror=alert(1)>';

async function openConsole(url) {
  const page = await openPage('about:blank');
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('dialog', (dialog) => dialog.accept());
  onTestFinished(() => expect(complaints).toEqual([]));
  await page.goto(url);
  return driveConsole(page);
}

/** On plain HTTP under a domain, as on a home network. */
async function openInbox({ mayKeep }) {
  const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY });
  const key = mayKeep ? ADMIN_KEY : (await createKey(gateway, {})).key;
  const ui = await openConsole(`http://apps.test:${gateway.port}/#key=${key}`);
  await ui.click('Inbox');
  await ui.fill('Name', 'hooks');
  await ui.click('Open inbox');
  return { gateway, ui, page: ui.page, url: await ui.link() };
}

const rowsOf = (page) => page.$$eval('.arrivals li', (items) => items.length);

test("the link that `expose` prints shows each request with the server's answer, and sends it again", async () => {
  const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY });
  const { key } = await createKey(gateway, { reserved: ['hooks'] });
  const got = [];
  const server = createServer(async (request, response) =>
    response.end(`number ${got.push(`${request.url} ${await text(request)}`)}`),
  );
  const flags = [await listening(server), '--name', 'hooks', '--keep', '--key', key];
  const expose = await launchExpose(gateway, ...flags);
  const [link] = await expose.printed(/\/#inbox=hooks/);
  await expose.stop();
  await visit(`${expose.url}/github`, { method: 'POST', headers: { 'X-GitHub-Event': 'push' }, body: '{"a":\r\n1}' });

  const ui = await openConsole(`http://apps.test:${gateway.port}${link}`);
  await ui.fill('Key', key);
  await ui.page.keyboard.press('Enter');
  await expect.poll(ui.text).toMatch(/POST \/github\s+owed\s+push\s+\d+\/\d+\/\d+/);
  await launchExpose(gateway, ...flags);
  await ui.shows('number 1');
  await ui.click('Send again');
  await ui.shows('number 2');
  await ui.click('Edit');
  await ui.fill('Request path', '/moved');
  await ui.expectAccessible();
  await ui.click('Send edited');
  await ui.shows('number 3');
  await ui.click('Edit');
  await ui.fill('Request body', 'naïve');
  await ui.click('Send edited');
  await ui.shows('number 4');
  expect(got).toEqual(['/github {"a":\r\n1}', '/github {"a":\r\n1}', '/moved {"a":\r\n1}', '/moved naïve']);

  await ui.click('Delete');
  await expect.poll(() => rowsOf(ui.page)).toBe(3);
  await ui.fill('Search', 'moved');
  await expect.poll(() => rowsOf(ui.page)).toBe(1);
  await ui.page.evaluate('URL.createObjectURL = (blob) => { globalThis.exported = blob; return "#"; }');
  await ui.click('Export');
  await expect
    .poll(() => ui.page.evaluate('globalThis.exported?.text().then(JSON.parse)'))
    .toMatchObject({ target: '/moved' });
});

test("the inbox's URL collects with the tab closed, under its own reply, until it is stopped", async () => {
  const { gateway, ui, page, url } = await openInbox({ mayKeep: true });
  await ui.fill('Headers', 'not a header');
  await ui.shows('is not a header');
  await ui.fill('Headers', 'X-Inbox: yes');
  const updated = page.waitForResponse((response) => response.request().postData()?.includes('noted'));
  await ui.fill('Body', 'noted');
  await updated;
  const reply = { status: 200, text: 'noted', headers: { 'x-inbox': 'yes' } };
  expect(await visit(`${url}/open`, { method: 'POST', body: Buffer.alloc(3_000_000) })).toMatchObject(reply);
  const home = page.url();
  await page.goto('about:blank');
  expect(await visit(`${url}/closed`)).toMatchObject(reply);

  await page.goto(home);
  await expect.poll(ui.text).toMatch(/GET \/closed\s+200/);
  await ui.click('Stop');
  await expect.poll(() => statusAt(url)).toBe(404);
  await ui.click('Clear');
  await expect.poll(() => keptAt(gateway)).toEqual([]);
});

test('a change of the reply that is slow on its way does not undo Stop', async () => {
  const { ui, page, url } = await openInbox({ mayKeep: true });
  await page.evaluate(() => {
    const plainFetch = fetch;
    const released = new Promise((resolve) => (globalThis.release = resolve));
    globalThis.sent = [];
    globalThis.fetch = async (path, init) => {
      if (init.body?.includes('slow')) {
        globalThis.isHeld = true;
        await released;
      }
      if (init.method === 'PUT') sent.push(init.body);
      return plainFetch(path, init);
    };
  });
  await ui.fill('Body', 'slow');
  await page.waitForFunction('globalThis.isHeld');
  await ui.click('Stop');
  await page.evaluate('release()');
  await ui.shows('Open inbox');
  expect([await page.evaluate('sent.at(-1)'), await statusAt(url)]).toEqual(['false', 404]);
});

test('forms, multipart, gzip, other character sets and large JSON are readable, and stay text', async () => {
  const { ui, page, url } = await openInbox({ mayKeep: true });
  const form = 'application/x-www-form-urlencoded';
  const multipart = `--b\r\nContent-Disposition: form-data; name="note"; filename="a.html"\r\n\r\n${MARKUP}\r\n--b--\r\n`;
  for (const [type, body, shown, headers] of [
    [form, 'payload=%7B%22a%22%3A%22b+c%22%7D', /payload\s+\{\n {2}"a": "b c"/],
    [`${form}; charset=windows-1252`, 'city=K%F6ln', /city\s+Köln/],
    ['multipart/form-data; boundary=b', multipart, /note \(a\.html\)\s+<img src=x/],
    ['application/json', gzipSync('{"zipped":2.50}'), /"zipped": 2\.50/, { 'Content-Encoding': 'gzip' }],
    ['text/plain', 'not really', /not really/, { 'Content-Encoding': 'gzip' }],
    ['text/plain; charset=utf-16le', Buffer.from('wide ✓', 'utf16le'), /wide ✓/],
    [
      'application/json',
      JSON.stringify({ many: Array(40_000).fill('a long row') }),
      /"many": \[\n[^$]*this is the start/,
    ],
  ]) {
    await visit(url, { method: 'POST', headers: { 'Content-Type': type, ...headers }, body });
    await expect.poll(ui.text).toMatch(shown);
    expect(await page.$('main img')).toBe(null);
  }
});

test('for a key that may not keep: record, copy as curl, replay, reload, and a bounded history', async () => {
  const { page, ui, url } = await openInbox({ mayKeep: false });
  await ui.click('Playground');
  await ui.fill(
    'Handler code',
    'export default async (r, info) => new Response([r.method, info.target, r.headers.get("cookie"), new Uint8Array(await r.arrayBuffer())].join(" "))',
  );
  await ui.click('Publish');
  await ui.link();
  await ui.click('Inbox');
  await ui.fill('Status', '202');
  await ui.fill('Body', 'thanks');
  await expect.poll(() => visit(url)).toMatchObject({ status: 202, text: 'thanks' });

  await visit(`${url}/hook`, {
    method: 'POST',
    headers: { 'X-Note': MARKUP },
    body: `{"total":2.50,"a":["${MARKUP}"],"b":{}}`,
  });
  await ui.shows(`{\n  "total": 2.50,\n  "a": [\n    "${MARKUP}"\n  ],\n  "b": {}\n}`);
  expect(await page.$('main img')).toBe(null);
  await ui.expectAccessible();

  await visit(`${url}/a/../b`, { method: 'PUT', headers: { Cookie: 'a=1' }, body: Buffer.of(0, 255, 13) });
  await ui.shows('3 B, binary');
  await ui.click('Replay to My handler');
  await ui.shows('PUT /a/../b a=1 0,255,13');

  expect(
    await statusAt(url, { method: 'POST', headers: { Connection: 'keep-alive' }, body: Buffer.alloc(10_000_001) }),
  ).toBe(413);
  for (let index = 0; index < 210; index++) await visit(`${url}/n${index}`, { method: 'POST', body: `body ${index}` });
  await ui.shows('/n209');
  await expect.poll(() => savedCount(page, 'inbox')).toBe(200);
  await page.reload();
  await ui.shows('body 209');
  await expect.poll(() => rowsOf(page)).toBe(200);
  expect(await ui.copied('Copy as curl')).toContain(`curl -X 'POST' '${url}/n209'`);
});

test('in the tab, unfinished uploads make room for a small request, and are told to retry', async () => {
  const { ui, url } = await openInbox({ mayKeep: false });
  const uploads = await Promise.all(Array.from({ length: 6 }, () => unfinishedUpload(url, 10e6)));
  const { statusCode, headers } = await Promise.race(uploads.map(({ response }) => response));
  expect([statusCode, headers['retry-after']]).toEqual([503, '1']);
  await ui.shows('told to try again');
  expect(await statusAt(url, { method: 'POST', body: 'hello' })).toBe(200);
});
