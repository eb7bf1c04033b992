import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { cli } from '../helpers/processes.ts';
import { ADMIN_KEY, admin, createKey, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';

async function setUp() {
  const dataDir = temporaryFolder();
  const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY, dataDir });
  const { key, id } = await createKey(gateway, { reserved: ['shop'] });
  await testApp(gateway, { key, name: 'shop', fetch: ({ url }) => new Response(url) });
  return { gateway, dataDir, id, url: `http://www.example.com:${gateway.port}/x` };
}

test('a domain leads to its app from the moment that it is added until it is removed, and is stored with a version', async () => {
  const { gateway, dataDir, url } = await setUp();
  const listed = { domain: 'www.example.com', name: 'shop' };
  expect(await admin(gateway, 'POST', 'domains', { domain: 'https://WWW.Example.com./', name: 'Shop' })).toEqual({
    status: 201,
    body: listed,
  });
  expect([await textAt(url), (await admin(gateway, 'GET', 'domains')).body]).toEqual([url, [listed]]);
  expect(JSON.parse(readFileSync(`${dataDir}/domains.json`))).toEqual({ version: 1, domains: [listed] });
  expect((await admin(gateway, 'DELETE', 'domains/www.example.com')).status).toBe(204);
  expect([await statusAt(url), (await admin(gateway, 'DELETE', 'domains/www.example.com')).status]).toEqual([404, 404]);
});

test('a domain does not follow its name to whoever takes that once it is no longer reserved', async () => {
  const { gateway, id, url } = await setUp();
  await admin(gateway, 'POST', 'domains', { domain: 'www.example.com', name: 'shop' });
  await admin(gateway, 'DELETE', `keys/${id}`);
  const { key } = await createKey(gateway, {});
  expect((await testApp(gateway, { key, name: 'shop' })).name).toBe('shop');
  expect((await visit(url)).error).toBe('no-such-app');
});

test.each([
  [{ domain: 'www.example.com', name: 'other' }, /"other" is not reserved/],
  [{ domain: '*.example.com', name: 'shop' }, /one whole name/],
  [{ domain: 'www.apps.test', name: 'shop' }, /gateway's own names/],
  [{ domain: '203.0.113.7', name: 'shop' }, /must be a name/],
  [{ domain: 'www.example.com' }, /that of an app/],
  [null, /one whole name/],
])('%j is refused with its cause', async (given, cause) => {
  const { status, body } = await admin((await setUp()).gateway, 'POST', 'domains', given);
  expect([status, body.message]).toEqual([400, expect.stringMatching(cause)]);
});

test('the command line adds, lists and removes, and a running gateway follows', async () => {
  const { dataDir, url } = await setUp();
  const domain = (...args) => cli(['domain', ...args, '--data-dir', dataDir]);
  expect(await domain('add', 'www.example.com', 'none')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--reserved none'),
  });
  await domain('add', 'www.example.com', 'shop');
  expect((await domain('list')).stdout).toBe('www.example.com  shop\n');
  await expect.poll(() => textAt(url)).toBe(url);
  await domain('remove', 'www.example.com');
  await expect.poll(() => statusAt(url)).toBe(404);
});
