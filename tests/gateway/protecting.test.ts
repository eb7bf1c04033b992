import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { jsonAt, statusAt, visit } from '../helpers/http.ts';
import { receiver } from '../helpers/keeping.ts';
import { CLI, cli, launch } from '../helpers/processes.ts';
import { BASIC, PASSWORD, signIn, submit, testProtecting, urlAt } from '../helpers/protecting.ts';
import { ADMIN_KEY, admin, createKey, listening, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';
import { gatewayWithTls } from '../helpers/visitors.ts';

testProtecting(async (options) => Array(2).fill(await testGateway(options)));

async function setUp(options) {
  const gateway = await testGateway({ adminKey: ADMIN_KEY, ...options });
  return { gateway, url: urlAt(gateway), app: await receiver(gateway, { protect: { password: PASSWORD } }) };
}

test('a restart ends no sign-in, protects before the app is back, and stores no password', async () => {
  const dataDir = temporaryFolder();
  const { gateway, url, app } = await setUp({ dataDir });
  const headers = await signIn(url);
  await gateway.close();
  const stored = readdirSync(dataDir)
    .filter((name) => name.endsWith('.json'))
    .map((name) => readFileSync(`${dataDir}/${name}`, 'utf8'))
    .join();
  expect(stored).toContain('scrypt$');
  expect(stored).not.toContain('ouvre');
  await app.close();

  const again = await testGateway({ dataDir, adminKey: ADMIN_KEY, port: gateway.port, nameHold: 2 });
  expect(await statusAt(url)).toBe(401);
  await receiver(again, { ifTaken: 'wait', protect: { password: PASSWORD } });
  expect(await statusAt(url, { headers })).toBe(200);
});

test('a custom domain is protected, with a cookie of its own', async () => {
  const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY });
  await receiver(gateway, {
    key: (await createKey(gateway, { reserved: ['hooks'] })).key,
    protect: { password: PASSWORD },
  });
  await admin(gateway, 'POST', 'domains', { domain: 'www.shop.test', name: 'hooks' });
  const url = `http://www.shop.test:${gateway.port}`;
  expect(await statusAt(url, { headers: await signIn(`http://hooks.apps.test:${gateway.port}`) })).toBe(401);
  expect(await statusAt(url, { headers: await signIn(url) })).toBe(200);
});

test('over HTTPS the cookie cannot be set by a neighbour', async () => {
  const gateway = await gatewayWithTls({ trustProxy: ['127.0.0.1'] });
  await receiver(gateway, { protect: { password: PASSWORD } });
  const { headers } = await submit(
    `https://hooks.example.org:${gateway.httpsPort}`,
    { password: PASSWORD },
    { rejectUnauthorized: false },
  );
  expect(headers['set-cookie']).toEqual([
    expect.stringMatching(/^__Host-[^;]+; Max-Age=\d+; Path=\/; HttpOnly; SameSite=Lax; Secure$/),
  ]);
});

test("a neighbour's page can neither use the cookie nor submit the form", async () => {
  const { gateway, url, app } = await setUp();
  const [cookie, Origin] = [await signIn(url), urlAt(gateway, 'neighbour')];
  for (const headers of [{ Origin }, { Origin: 'null' }, { 'Sec-Fetch-Site': 'same-site', 'Sec-Fetch-Dest': 'script' }])
    expect(await statusAt(url, { headers: { ...cookie, ...headers } })).toBe(401);
  expect((await submit(url, { password: PASSWORD }, { headers: { Origin } })).Cookie).toBe(undefined);
  expect(app.got).toEqual([]);
  expect(
    await statusAt(url, { headers: { ...cookie, 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Dest': 'document' } }),
  ).toBe(200);
});

test('the form leads only to its own origin, and the page shows a target as text', async () => {
  const { url } = await setUp();
  for (const [to, path] of [
    ['/a?b#c', '/a?b#c'],
    ['//evil.test', '//evil.test'],
    ['@evil.test', '/'],
    ['/a\r\nB: c', '/'],
  ])
    expect((await submit(url, { password: PASSWORD, to })).headers.location).toBe(url + path);
  const { status, text } = await visit(`${url}/"><img>`, { headers: { Accept: 'text/html' } });
  expect([status, text.includes('<img>'), text.includes('type="password"')]).toEqual([401, false, true]);
});

test('guessing is limited by address and by app, and shuts out nobody who has been in', async () => {
  const { url } = await setUp();
  const guess = (password, from) => statusAt(url, { auth: `:${password}`, localAddress: `127.0.0.${from}` });
  const times = (count, ask) => Promise.all(Array.from({ length: count }, (_, index) => ask(index)));
  expect(new Set(await times(60, () => guess(PASSWORD, 2)))).toEqual(new Set([200]));
  expect(new Set(await times(60, () => guess('stale', 3)))).toEqual(new Set([401]));
  expect((await times(30, (index) => guess(index, 4))).filter((status) => status === 401)).toHaveLength(10);
  expect(await guess(PASSWORD, 4)).toBe(429);
  const cookie = await signIn(url);

  expect((await times(60, (index) => guess('0000', 10 + index))).filter((status) => status === 401)).toHaveLength(29);
  const late = await submit(url, { password: PASSWORD }, { localAddress: '127.0.0.5' });
  expect(late).toMatchObject({
    status: 429,
    Cookie: undefined,
    headers: { 'retry-after': expect.stringMatching(/^\d+$/) },
  });
  expect([await guess(PASSWORD, 2), await statusAt(url, { headers: cookie, localAddress: '127.0.0.4' })]).toEqual([
    200, 200,
  ]);
});

test('an address that knew the old password has no guesses of its own at the new one', async () => {
  const { gateway, url, app } = await setUp();
  const guess = (password, from) => statusAt(url, { auth: `:${password}`, localAddress: `127.0.0.${from}` });
  expect(await guess(PASSWORD, 2)).toBe(200);
  await app.close();
  await receiver(gateway, { protect: { password: 'changed' } });
  for (let from = 10; from < 50; from++) await guess('wrong', from);
  expect(await guess('another', 2)).toBe(429);
});

test('a form that is sent after its name has gone to an open app does not reach that', async () => {
  const { gateway, url, app } = await setUp();
  const [, action] = /action="(.+?)"/.exec((await visit(url, { headers: { Accept: 'text/html' } })).text);
  await app.close();
  const next = await receiver(gateway);
  expect([await statusAt(url + action, { method: 'POST', body: 'password=secret' }), next.got]).toEqual([303, []]);
});

test.each([
  [{}, /needs a password/],
  [false, /protect/],
  [{ except: ['/a'] }, /needs a password/],
  [{ password: '' }, /password: is empty/],
  [{ password: 'x', pasword: 'y' }, /pasword/],
  [{ addresses: ['10.0.0.0/33'] }, /addresses.0/],
  [{ addresses: [] }, /addresses/],
  [{ password: 'x', except: ['/a/../*'] }, /except.0/],
  [{ users: ['example.org'] }, /users.0/],
  [{ users: ['@example.org'] }, /BA_OIDC_ISSUER/],
])('protect: %j is refused by name', async (protect, message) => {
  await expect(testApp(await testGateway(), { protect })).rejects.toMatchObject({
    code: 'invalid-argument',
    message: expect.stringMatching(message),
  });
});

test('`expose` takes the password from a variable, and passes on no forged user', async () => {
  const gateway = await testGateway();
  const port = await listening(createServer((request, response) => response.end(JSON.stringify(request.headers))));
  const args = ['expose', `${port}`, '--gateway', gateway.url, '--name', 'hooks', '--except', '/open'];
  const expose = launch(process.execPath, [CLI, ...args], { env: { BA_PASSWORD: PASSWORD } });
  onTestFinished(() => expose.stop());
  await expose.printed(/protected by: password\n/);
  expect([await statusAt(urlAt(gateway)), await statusAt(`${urlAt(gateway)}/open`)]).toEqual([401, 200]);
  const seen = await jsonAt(urlAt(gateway), {
    headers: { ...BASIC, BrowserAccess_User: 'a', 'BrowserAccess.User': 'c', 'browseraccess-user': 'b' },
  });
  expect(Object.keys(seen).join()).not.toMatch(/user|authorization/);
  expect(await cli([...args, '--password', ''])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/--password/),
  });
});
