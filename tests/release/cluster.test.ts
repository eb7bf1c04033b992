// A cluster in the middle of an upgrade.
import { describe, expect, test } from 'vitest';
import { testRedis } from '../helpers/cluster.ts';
import { exchangeRaw, textAt } from '../helpers/http.ts';
import { ADMIN_KEY, admin, createKey, TRANSPORTS, testApp, testProxy } from '../helpers/setup.ts';
import { current, pairings } from './builds.ts';
import { echo, expectBodyEchoed, expectSocketEchoed } from './echo.ts';

const key = ADMIN_KEY;
const fetch = (request, info) => echo(request, info, current.library);
const appAt = ({ port }) => `http://app.localhost:${port}`;

describe.each(pairings)('an app on node $server.version, beside node $client.version', ({ server, client }) => {
  async function setUp() {
    const options = { redisUrl: (await testRedis()).url, adminKey: key };
    return [await server.testGateway(options), await client.testGateway(options)];
  }

  test.each(TRANSPORTS)('on %s, is reached through both', async (transport) => {
    const nodes = await setUp();
    await testApp(nodes[0], { key, transport, name: 'app', fetch });
    for (const node of nodes) {
      await expectBodyEchoed(appAt(node));
      await expectSocketEchoed(appAt(node));
    }
  });

  test.each(TRANSPORTS)('on %s, resumes through the other node, and no handler runs twice', async (transport) => {
    const [home, other] = await setUp();
    const proxy = await testProxy(home);
    let runs = 0;
    const moveAndAnswer = (request) => {
      proxy.target = other.port;
      if (++runs === 1) proxy.cut();
      return fetch(request);
    };
    await testApp(proxy, { key, transport, name: 'app', fetch: moveAndAnswer });
    expect([await textAt(appAt(home)), runs]).toEqual(['hi', 1]);
    // The channel is still on its first node, so on long-poll the other now passes on every poll.
    await expectBodyEchoed(appAt(home));
  });

  test('sends a long reply that starts with little credit, as one in a pipeline does', async () => {
    const nodes = await setUp();
    await testApp(nodes[0], { key, name: 'app', fetch: () => new Response('#'.repeat(1e6)) });
    const get = 'GET / HTTP/1.1\r\nHost: app.localhost\r\n';
    const received = await exchangeRaw(nodes[1].port, `${get}\r\n${get}Connection: close\r\n\r\n`);
    expect(received.match(/#/g).length).toBe(2e6);
  });

  test('keeps its name from the other node, whose admin API lists and ends it', async () => {
    const [home, other] = await setUp();
    const app = await testApp(home, { key, name: 'app' });
    expect((await testApp(other, { key, name: 'app' })).name).toBe('app1');
    const listed = (await admin(other, 'GET', 'apps')).body.map(({ name, state }) => `${name} ${state}`);
    expect(listed.sort()).toEqual(['app online', 'app1 online']);
    expect((await admin(other, 'DELETE', 'apps/app')).status).toBe(204);
    await expect.poll(() => app.errors[0]?.code).toBe('disconnected');
  });

  test('never gets the same name as one that races it', async () => {
    const nodes = await setUp();
    const names = [...'abcdefghij'];
    const apps = await Promise.all(names.flatMap((name) => nodes.map((node) => testApp(node, { key, name }))));
    expect(apps.map(({ name }) => name).sort()).toEqual(names.flatMap((name) => [name, `${name}1`]));
  });

  test('is held to a key that the other node makes and revokes', async () => {
    const [home, other] = await setUp();
    const created = await createKey(other, { maxApps: 1 });
    const app = await testApp(home, { key: created.key });
    await expect(testApp(other, { key: created.key })).rejects.toMatchObject({ code: 'too-many-apps' });
    await admin(other, 'DELETE', `keys/${created.id}`);
    await expect.poll(() => app.errors[0]?.code).toBe('key-revoked');
  });
});
