import { createServer } from 'node:http';
import { upgradeWebSocket } from 'browseraccess';
import { expect, test } from 'vitest';
import { launchExpose } from '../helpers/expose.ts';
import { statusAt, visit } from '../helpers/http.ts';
import { testProvider } from '../helpers/login-provider.ts';
import { submit } from '../helpers/protecting.ts';
import { ADMIN_KEY, listening, testApp, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openPage } = useTabs();

function fetch(request, { target, user = 'somebody' }) {
  if (request.headers.has('upgrade')) return upgradeWebSocket(request).response;
  const headers = { 'Content-Type': 'text/html', 'Access-Control-Allow-Origin': '*' };
  return new Response(`${user} at ${target} with ${request.headers.get('cookie')}`, { headers });
}

const shows = (page, text) => expect.poll(() => page.evaluate('document.body.innerText').catch(() => '')).toMatch(text);

async function enter(page, field, text) {
  await (await page.waitForSelector(`[name=${field}]`)).type(text);
  await page.keyboard.press('Enter');
}

const opensSocket = (page, url) =>
  page.evaluate(
    (to) =>
      new Promise((resolve) =>
        Object.assign(new WebSocket(to), { onopen: () => resolve(true), onerror: () => resolve(false) }),
      ),
    url.replace('http', 'ws'),
  );

test('a password: the page, the URL that was asked for, a neighbour, and signing out', async () => {
  const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY });
  const { url } = await testApp(gateway, { key: ADMIN_KEY, fetch, protect: { password: '1234' } });
  const page = await openPage(`${url}/deep?a=1#part`);
  await enter(page, 'password', 'wrong');
  await shows(page, 'That is not the password');
  await enter(page, 'password', '1234');
  await shows(page, 'somebody at /deep?a=1 with null');
  expect([await page.evaluate('location.href'), await opensSocket(page, url)]).toEqual([`${url}/deep?a=1#part`, true]);

  await page.goto((await testApp(gateway, { key: ADMIN_KEY, fetch })).url);
  expect(await opensSocket(page, url)).toBe(false);
  const ask = (headers) =>
    page.evaluate(
      `fetch('${url}', { method: 'PUT', headers: ${JSON.stringify(headers)} }).then(({ status }) => status)`,
    );
  expect([await ask({}), await ask({ Authorization: 'Bearer 1234' })]).toEqual([401, 200]);

  await page.goto(`${url}/_ba/sign-out`);
  await page.click('button');
  await shows(page, 'is protected');
});

async function withLogin(settings) {
  const provider = await testProvider();
  const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY, ...provider.settings, ...settings });
  provider.allow(`http://apps.test:${gateway.port}/_ba/login`);
  const publish = (users) => testApp(gateway, { name: 'shop', key: ADMIN_KEY, fetch, protect: { users } });
  return { provider, gateway, publish };
}

async function logIn(url, account) {
  const page = await openPage(url);
  const urls = [];
  page.on('request', (request) => urls.push(request.url()));
  await page.click('button');
  if (account) await enter(page, 'account', account);
  return { page, urls };
}

test('a login: the handler learns who it is, the code works once, and a changed list ends it', async () => {
  const { publish } = await withLogin();
  const app = await publish(['@example.org']);
  const { page, urls } = await logIn(`${app.url}/deep?a=1#part`, 'Ann@Example.org');
  await shows(page, 'ann@example.org at /deep?a=1 with null');
  expect(await page.evaluate('location.hash')).toBe('#part');
  const handover = urls.find((url) => url.startsWith(`${app.url}/_ba/sign-in?code=`));
  expect(await statusAt(handover)).toBe(401);
  await page.goto(handover);
  await shows(page, 'has expired');

  await app.close();
  const narrower = await publish(['ann@example.org']);
  await page.goto(app.url);
  await shows(page, 'ann@example.org at /');
  await narrower.close();
  await publish(['bob@example.org']);
  await page.reload();
  await shows(page, 'is protected');
});

test('the client id is not escaped more than it must be, which Google would refuse', async () => {
  const { provider, publish } = await withLogin();
  const sent = [];
  provider.server.on(
    'request',
    ({ url, headers }) => url === '/token' && sent.push(atob(headers.authorization.slice(6))),
  );
  await shows((await logIn((await publish(['@example.org'])).url, 'ann@example.org')).page, 'ann@example.org at /');
  expect(sent).toEqual([expect.stringMatching(/^the-gateway\.test:/)]);
});

test('a server behind `expose` learns who it is', async () => {
  const { gateway } = await withLogin();
  const server = createServer(({ headers }, response) => response.end(`hello ${headers['browseraccess-user']}`));
  const { url } = await launchExpose(
    gateway,
    await listening(server),
    '--key',
    ADMIN_KEY,
    '--users',
    'ann@example.org',
  );
  await shows((await logIn(url, 'ann@example.org')).page, 'hello ann@example.org');
});

test.each([
  ['ann@notexample.org', {}, 'ann@notexample.org may not open this'],
  ['unverified@example.org', {}, 'has not verified'],
  ['ann@example.org', { oidcClientSecret: 'wrong' }, 'BA_OIDC_CLIENT_SECRET'],
])('%s with %j is told why not', async (account, settings, reason) => {
  const { url } = await (await withLogin(settings)).publish(['@example.org']);
  await shows((await logIn(url, account)).page, reason);
});

test('a provider that is down is named, and other clients get no redirect', async () => {
  const { provider, publish } = await withLogin();
  const { url } = await publish(['@example.org']);
  provider.server.close();
  await shows((await logIn(url)).page, /is down, or BA_OIDC_ISSUER is wrong .*ECONNREFUSED/);
  expect(await visit(url)).toMatchObject({ status: 401, error: 'sign-in-required' });
});

test("no login starts under a name that may lead to somebody else's machine", async () => {
  const { gateway, publish } = await withLogin({
    domain: 'auto',
    publicAddress: ['127.0.0.1'],
    autoDomainSuffix: 'auto.test',
  });
  const { url } = await publish(['@example.org']);
  const { headers } = await submit(`http://shop.127-0-0-66.auto.test:${gateway.port}`, { to: '/a' });
  expect([headers.location, headers['set-cookie']]).toEqual([`${url}/a`, undefined]);
});
