import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { metric } from '../helpers/crowds.ts';
import { statusAt } from '../helpers/http.ts';
import { askKept, keptAt, post, receiver, statesAt, testKeeping } from '../helpers/keeping.ts';
import { ADMIN_KEY, TRANSPORTS, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';

testKeeping(async (options) => Array(2).fill(await testGateway(options)));

async function keepingGateway(options) {
  const gateway = await testGateway({ adminKey: ADMIN_KEY, ...options });
  await (await receiver(gateway, { keep: true })).close();
  return gateway;
}

describe.each(TRANSPORTS)('over %s', (transport) => {
  test('a classic handler sees `kept`', async () => {
    const gateway = await keepingGateway();
    await post(gateway, '/a', 'one');
    const seen = [];
    const handler = (request, response) => {
      seen.push(request.kept);
      response.send();
    };
    await testApp(gateway, { name: 'hooks', key: ADMIN_KEY, transport, handler });
    await expect.poll(() => statesAt(gateway)).toEqual(['delivered']);
    const [{ id, receivedAt }] = await keptAt(gateway);
    expect(seen).toEqual([{ id, receivedAt, attempt: 1 }]);
  });
});

test('records are private and outlast a restart, and a damaged one stops no other', async () => {
  const dataDir = temporaryFolder();
  const first = await keepingGateway({ dataDir });
  for (const name of ['a', 'b', 'c', 'd']) await post(first, `/${name}`, `body of ${name}`);
  await first.close();
  const files = () =>
    readdirSync(join(dataDir, 'kept'), { recursive: true }).map((path) => join(dataDir, 'kept', path));
  expect(new Set(files().map((path) => statSync(path).mode & 0o077))).toEqual(new Set([0]));
  const withText = (text) =>
    files().filter((path) => statSync(path).isFile() && readFileSync(path, 'latin1').includes(text));
  const [[flipped], [cut]] = [withText('body of b'), withText('body of c')];
  writeFileSync(flipped, readFileSync(flipped, 'latin1').replace('body', 'bady'), 'latin1');
  writeFileSync(cut, readFileSync(cut).subarray(0, 20));

  const second = await testGateway({ dataDir, adminKey: ADMIN_KEY, logLevel: 'silent' });
  const app = await receiver(second);
  await expect.poll(() => statesAt(second)).toEqual(['delivered', 'delivered']);
  expect(app.targets()).toEqual(['/a', '/d']);
  expect(await metric(second, 'kept_total{event="damaged"}')).toBe(2);
  expect(withText('bady of b')).toHaveLength(1);
});

test('a gateway that is stopping lets an attempt finish, and still stores what comes', async () => {
  const dataDir = temporaryFolder();
  const first = await keepingGateway({ dataDir, shutdownGrace: 20 });
  const gate = Promise.withResolvers();
  const app = await receiver(first, { keep: { waitSeconds: 20 }, answer: () => gate.promise });
  const sending = post(first, '/slow');
  await expect.poll(app.targets).toEqual(['/slow']);
  const closing = first.close();
  await expect.poll(() => statusAt(`http://hooks.localhost:${first.port}`)).toBe(503);
  expect((await post(first, '/late')).status).toBe(202);
  gate.resolve(new Response('done'));
  expect((await sending).text).toBe('done');
  await closing;
  expect(await statesAt(await testGateway({ dataDir, adminKey: ADMIN_KEY }))).toEqual(['delivered', 'owed']);
});

test('one that expires undelivered is counted', async () => {
  const gateway = await keepingGateway({ keepAge: 0.2 });
  await post(gateway, '/old');
  await expect.poll(() => metric(gateway, 'kept_total{event="expired"}')).toBe(1);
  expect(await keptAt(gateway)).toEqual([]);
});

test('a request that keeps failing steps aside', { timeout: 60_000 }, async () => {
  const gateway = await keepingGateway();
  for (const path of ['/poison', '/fine']) await post(gateway, path);
  const app = await receiver(gateway, {
    answer: ({ target }) => new Response(null, { status: target === '/fine' ? 204 : 500 }),
  });
  await expect.poll(() => statesAt(gateway), { timeout: 50_000, interval: 200 }).toEqual(['failed', 'delivered']);
  expect(app.targets()).toEqual([...Array(5).fill('/poison'), '/fine']);
});

test('`keep: false` stops keeping, and what is owed still arrives', async () => {
  const gateway = await keepingGateway();
  await post(gateway, '/owed');
  const app = await receiver(gateway, { keep: false });
  await expect.poll(() => statesAt(gateway)).toEqual(['delivered']);
  await app.close();
  expect((await post(gateway, '/late')).status).toBe(404);
  expect((await askKept(gateway, '')).json).toMatchObject([{ name: 'hooks', isKeeping: false, delivered: 1 }]);
});

test.each([
  [{ path: ['/a'] }, /path/],
  [{ reply: { status: 99 } }, /reply.status/],
  [{ waitSeconds: -1 }, /waitSeconds/],
  ['yes', /keep/],
])('keep: %j is refused by name', async (keep, message) => {
  await expect(testApp(await testGateway(), { keep })).rejects.toMatchObject({
    code: 'invalid-argument',
    message: expect.stringMatching(message),
  });
});

test('without keys, a page of another origin cannot read what is kept', async () => {
  const gateway = await testGateway();
  await testApp(gateway, { name: 'hooks', keep: true });
  const url = `${gateway.url}/_ba/kept/hooks`;
  expect(await statusAt(url)).toBe(200);
  expect(await statusAt(url, { headers: { Origin: `http://app.localhost:${gateway.port}` } })).toBe(403);
});
