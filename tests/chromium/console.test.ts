import { expect, onTestFinished, test } from 'vitest';
import { driveConsole } from '../helpers/console.ts';
import { statusAt, stream, textAt, visit } from '../helpers/http.ts';
import { ADMIN_KEY, createKey, testApp, testGateway } from '../helpers/setup.ts';
import { pageServer, useTabs } from '../helpers/tabs.ts';
import { visitorSocket } from '../helpers/websocket.ts';

const { openPage } = useTabs();
const MARKUP = '<img src=x onerror=alert(1)>';

/** lan.test is plain HTTP and not localhost, so the page is no secure context, as on a home network. */
async function setUp(fragment = `#key=${ADMIN_KEY}`, options = {}) {
  const gateway = await testGateway({ adminKey: ADMIN_KEY, ...options });
  const origin = `http://lan.test:${gateway.port}`;
  const page = await openPage('about:blank');
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => /Security Policy/.test(message.text()) && complaints.push(message.text()));
  page.on(
    'request',
    (request) =>
      /^(data|blob):/.test(request.url()) || request.url().startsWith(origin) || complaints.push(request.url()),
  );
  onTestFinished(() => expect(complaints).toEqual([]));
  await page.goto(`${origin}/${fragment}`);
  return { gateway, page, origin, ui: driveConsole(page) };
}

test('the admin points a domain at a reserved name, and removes it', async () => {
  const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY });
  await testApp(gateway, { name: 'shop', key: (await createKey(gateway, { reserved: ['shop'] })).key });
  const ui = driveConsole(await openPage(`http://apps.test:${gateway.port}/#key=${ADMIN_KEY}`));
  await ui.click('Status');
  await ui.fill('Domain', 'www.shop.test');
  await ui.fill('Leads to', 'other');
  await ui.click('Add domain');
  await ui.shows('"other" is not reserved');
  await ui.fill('Leads to', 'shop');
  await ui.click('Add domain');
  await ui.shows('www.shop.test leads to shop');
  await ui.expectAccessible();
  const url = `http://www.shop.test:${gateway.port}/x`;
  expect((await visit(url)).text).toBe('hi');
  ui.page.once('dialog', (dialog) => dialog.accept());
  await ui.click('Remove www.shop.test');
  await expect.poll(async () => (await visit(url)).status).toBe(404);
});

test("a custom domain's check keeps the domain's spelling", async () => {
  const { page, ui } = await setUp();
  await page.evaluate(() => {
    const checks = ['router', 'www.shop.test'].map((name) => ({ name, status: 'pass', detail: 'is well' }));
    const { fetch } = globalThis;
    globalThis.fetch = async (url, init) =>
      `${url}`.endsWith('/doctor') ? Response.json({ addresses: [], records: [], checks }) : fetch(url, init);
  });
  await ui.click('Status');
  await ui.shows('www.shop.test is well');
  await ui.shows('Router is well');
});

test('without a key it asks for one and shows nothing; with one, the address bar does not keep it', async () => {
  const { gateway, page, origin, ui } = await setUp('');
  await testApp(gateway, { name: 'private-name', key: ADMIN_KEY });
  await ui.fill('Key', 'wrong');
  await ui.click('Connect');
  await ui.shows('does not know that key');
  await ui.expectAccessible();
  await ui.fill('Key', (await createKey(gateway, {})).key);
  await ui.click('Connect');
  await ui.click('Status');
  await ui.shows('This takes the admin key');
  expect(await ui.text()).not.toContain('private-name');

  await page.goto(`${origin}/#key=${ADMIN_KEY}`);
  await ui.click('Switch key');
  await ui.shows('private-name');
  expect(await page.evaluate('[location.href, isSecureContext]')).toEqual([`${origin}/`, false]);
  await ui.click('Forget key');
  await ui.shows('needs a key');
  expect(await page.evaluate('JSON.stringify(localStorage)')).not.toContain(ADMIN_KEY);
});

const savedKey = (page) => page.evaluate('localStorage["browseraccess.key"]');

test('a link with another key changes nothing until the person agrees', async () => {
  const { gateway, page, origin, ui } = await setUp();
  const { key } = await createKey(gateway, {});
  await ui.click('Publish');
  const url = await ui.link();
  await page.goto(`${origin}/#key=${key}`);
  await ui.shows('Switch to another key?');
  await ui.expectAccessible();
  await page.keyboard.press('Enter');
  // The dialog is out of sight before the page hears that it has closed.
  await expect.poll(() => page.$('dialog')).toBe(null);

  await page.goto(`${origin}/#key=wrong`);
  await ui.click('Switch key');
  await ui.shows('does not know that key');
  expect([await savedKey(page), await statusAt(url)]).toEqual([ADMIN_KEY, 200]);

  await page.goto('about:blank');
  await page.goto(`${origin}/#key=${key}`);
  await ui.shows('Switch to another key?');
  expect([await savedKey(page), page.url()]).toEqual([ADMIN_KEY, `${origin}/`]);
  await ui.click('Switch key');
  await expect.poll(() => savedKey(page)).toBe(key);
});

test('a link needs no question if it has the same key, or the saved one no longer works', async () => {
  const { page, origin, ui } = await setUp('');
  await ui.shows('needs a key');
  for (const saved of [ADMIN_KEY, 'revoked']) {
    await page.evaluate(`localStorage['browseraccess.key'] = '${saved}'`);
    await page.goto('about:blank');
    await page.goto(`${origin}/#key=${ADMIN_KEY}`);
    await ui.shows('Playground');
    expect([await savedKey(page), await page.$('dialog')]).toEqual([ADMIN_KEY, null]);
  }
});

test('it cannot be framed', async () => {
  const gateway = await testGateway();
  const page = await openPage(await pageServer({ '/': `<iframe src="${gateway.url}"></iframe>` }));
  expect(await page.frames()[1].evaluate('location.href')).toMatch(/^chrome-error:/);
});

test('playground: code that calls serve() itself is not run', async () => {
  const { page, ui } = await setUp();
  await ui.fill('Handler code', "import { serve } from 'browseraccess';\nwindow.ran = true;");
  await ui.click('Publish');
  await ui.shows('leave serve() to the playground');
  expect(await page.evaluate('window.ran')).toBeUndefined();
});

test('playground: publish, edit, errors, a test request, and the draft after a reload', async () => {
  const { gateway, page, ui } = await setUp();
  await ui.fill('Name', 'demo');
  await ui.click('Publish');
  const url = await ui.link();
  expect([url, await textAt(`${url}/x`)]).toEqual([
    `http://demo.localhost:${gateway.port}`,
    'Hello, 127.0.0.1! You asked for /x\n',
  ]);
  expect(await ui.copied('Copy link')).toBe(url);

  await ui.fill('Handler code', 'export default () => {\n  return (;\n}');
  await ui.click('Apply');
  await ui.shows('Line 2: SyntaxError');
  expect(await statusAt(url)).toBe(200);
  await ui.fill('Handler code', 'export default () => {\n\n  missing();\n}');
  await ui.click('Apply');
  // A request that the swap cuts gets 500 too, without reaching the new code.
  await ui.shows('This code is live');
  expect(await statusAt(url)).toBe(500);
  await ui.shows('Line 3: ReferenceError: missing is not defined');

  await ui.choose('Load an example', 'JSON API');
  await ui.click('Publish');
  await ui.shows('This code is live');
  const second = await ui.link();
  await ui.choose('Method', 'POST');
  await ui.fill('Body', '{"text":"milk"}');
  await ui.click('Send');
  await ui.shows('"id": 1');
  expect([await textAt(second), await statusAt(url)]).toEqual(['[{"id":1,"text":"milk"}]', 500]);
  await ui.expectAccessible();

  await page.reload();
  await ui.shows('GET lists the notes');
  expect([await ui.link(), await textAt(second)]).toEqual([second, '[]']);
  await ui.choose('Your handlers', '0');
  await ui.shows('missing()');
  expect(await ui.link()).toBe(url);
  await gateway.close();
  await ui.shows('Reconnecting');
});

test('playground: a test request has the headers that were typed', async () => {
  const { ui } = await setUp();
  await ui.fill(
    'Handler code',
    `export default ({ headers }) => new Response(['cookie', 'content-type'].map((name) => headers.get(name)).join(' and '))`,
  );
  await ui.click('Publish');
  await ui.choose('Method', 'POST');
  await ui.fill('Body', '{}');
  await ui.fill('Headers', 'no colon');
  await ui.click('Send');
  await ui.shows('"no colon" is not a header');
  await ui.fill('Headers', 'Cookie: a=1\nContent-Type: text/csv');
  await ui.click('Send');
  await ui.shows('a=1 and text/csv');
});

test('playground: two handlers never have one title', async () => {
  const { page, ui } = await setUp();
  page.on('dialog', (dialog) => dialog.accept('Bot'));
  for (const button of ['Rename', 'New', 'Rename']) await ui.click(button);
  await ui.shows('Bot\nBot (2)');
});

test('playground: the streaming examples work', async () => {
  const { ui } = await setUp();
  await ui.choose('Load an example', 'Event stream');
  await ui.click('Publish');
  const url = await ui.link();
  expect(`${(await (await stream(url)).iterator().next()).value}`).toMatch(/^data: 20/);

  await ui.choose('Load an example', 'WebSocket chat');
  await ui.click('Apply');
  await ui.shows('This code is live');
  const listener = visitorSocket(url);
  expect(await listener.next()).toBe('1 here');
  const chat = await openPage(url);
  await chat.waitForFunction('document.body.innerText.includes("2 here")');
  await chat.type('input', 'hello\n');
  expect(await listener.next()).toBe('hello');
});

test('status: apps, keys and checks, reached by keyboard', async () => {
  const { gateway, page, ui } = await setUp();
  const app = await testApp(gateway, { name: 'shop', key: ADMIN_KEY, transport: 'long-poll' });
  await visit(app.url);
  await ui.shows('Playground');
  await page.focus('[role=tab]');
  await page.keyboard.press('ArrowLeft');
  await expect.poll(ui.text).toMatch(/shop long-poll\s+1 request, 0 open · 0 B in, 2 B out/);
  await ui.shows('A request to a test app was answered');

  await ui.click('New key');
  await ui.fill('Label', MARKUP);
  await ui.fill('Reserved names', 'home');
  await ui.click('Create key');
  await ui.shows('Reserves home');
  await ui.expectAccessible();
  const reserved = await testApp(gateway, { name: 'home', key: await ui.copied('Copy key') });
  page.once('dialog', (dialog) => dialog.accept());
  await ui.click('Revoke');
  await expect.poll(() => [reserved.name, reserved.errors[0]?.code]).toEqual(['home', 'key-revoked']);
  await ui.click('Disconnect shop');
  await expect.poll(() => [app.state, app.errors[0]?.code]).toEqual(['closed', 'disconnected']);
});

test('status: many apps come a page at a time, and can be searched', async () => {
  const { gateway, ui } = await setUp();
  await Promise.all(
    Array.from({ length: 60 }, (_, index) => testApp(gateway, { name: `app-${100 + index}`, key: ADMIN_KEY })),
  );
  await ui.click('Status');
  await ui.click('Next');
  await expect.poll(ui.text).toMatch(/app-159[^$]*Page 2 of 2, 60 apps/);
  await ui.fill('Search', 'app-107');
  await expect.poll(async () => (await ui.text()).match(/app-1\d\d/g)).toEqual(['app-107']);
});

test('the manual that the page links to has every place that it links to, and fits a phone', async () => {
  const { page, ui } = await setUp();
  await ui.shows('Manual');
  await page.goto(await page.$eval('footer a', ({ href }) => href));
  const targets = await page.$$eval('a[href^="#"]', (links) =>
    links.map(({ hash }) => [hash, !!document.getElementById(hash.slice(1))]),
  );
  expect([targets.length > 50, targets.filter(([, isThere]) => !isThere)]).toEqual([true, []]);
  await page.setViewport({ width: 360, height: 800 });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(360);
});

test('an app that gets another name than it asked for says so', async () => {
  const gateway = await testGateway();
  await testApp(gateway, { name: 'hooks' });
  const ui = driveConsole(await openPage(gateway.url));
  await ui.fill('Name', 'hooks');
  await ui.click('Publish');
  await ui.shows('"hooks" is taken, so this is "hooks1"');
});
