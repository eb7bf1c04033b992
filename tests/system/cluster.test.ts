import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect } from 'node:tls';
import { upgradeWebSocket } from 'browseraccess';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Frame } from '../../client-lib/protocol/wire.ts';
import { launchBrowser } from '../helpers/browser.ts';
import { jsonAt, statusAt, stream, textAt, visit } from '../helpers/http.ts';
import { cli, freePort, launchGateway, ROOT, run, succeed } from '../helpers/processes.ts';
import { rawTab } from '../helpers/raw-tab.ts';
import { linkIn, register } from '../helpers/reverse-http.ts';
import { startNginx, startRedis } from '../helpers/servers.ts';
import { ADMIN_KEY, admin, createKey, TRANSPORTS, temporaryFolder, testApp, testProxy } from '../helpers/setup.ts';
import { visitorSocket } from '../helpers/websocket.ts';

const key = ADMIN_KEY;
const stopLater = (program, signal = 'SIGKILL') => {
  onTestFinished(() => program.stop(signal));
  return program;
};

async function setUp() {
  const redis = stopLater(await startRedis(temporaryFolder(), await freePort()));
  const flags = ['--redis-url', redis.url, '--admin-key', key, '--trust-proxy', '127.0.0.1'];
  const nodes = await Promise.all([1, 2, 3].map(async () => stopLater(await launchGateway(flags))));
  const port = await freePort();
  const config = readFileSync(`${ROOT}/docker/nginx-cluster.conf`, 'utf8')
    .replace(/gateway(\d):8080/g, (_, number) => `127.0.0.1:${nodes[number - 1].port}`)
    .replace('listen 8080', `listen 127.0.0.1:${port}`);
  stopLater(await startNginx(temporaryFolder(), port, config), 'SIGTERM');
  const front = { url: `http://localhost:${port}`, port };
  const everywhere = (ask, name = 'app') =>
    Promise.all(nodes.map((node) => ask(`http://${name}.localhost:${node.port}`)));
  const holder = () => nodes.find(({ output }) => output.includes('app registered'));
  return { redis, nodes, front, everywhere, holder };
}

function echo(request, { address, target, rawHeaders }) {
  if (target === '/about') return Response.json({ address, rawHeaders });
  if (!request.headers.has('upgrade')) return new Response(request.body ?? 'hi');
  const { socket, response } = upgradeWebSocket(request);
  socket.onmessage = ({ data }) => socket.send(data);
  return response;
}

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('any node relays exactly, with bodies, WebSockets and the address, and none of it through Redis', async () => {
    const { redis, front, everywhere } = await setUp();
    await testApp(front, { key, transport, name: 'app', fetch: echo });
    const body = randomBytes(10e6);
    await everywhere(async (url) => {
      expect((await visit(url, { method: 'POST', body })).bytes.equals(body)).toBe(true);
      const about = await jsonAt(`${url}/about`, { localAddress: '127.0.0.9', headers: ['z-A', '1', 'Z-a', ''] });
      expect([about.address, about.rawHeaders.slice(1, 3).join()]).toEqual(['127.0.0.9', 'z-A,1,Z-a,']);
      const socket = visitorSocket(url);
      await socket.opened;
      socket.send('ping');
      expect(await socket.next()).toBe('ping');
      socket.close(4000);
      expect((await socket.closed)[0]).toBe(4000);
    });
    const stats = await succeed('redis-cli', ['-p', `${redis.port}`, 'info', 'stats']);
    expect(Number(/total_net_input_bytes:(\d+)/.exec(stats)[1])).toBeLessThan(1e6);
    await expect
      .poll(async () => (await admin(front, 'GET', 'apps')).body)
      .toMatchObject([{ name: 'app', transport, requests: 9, inFlight: 0 }]);
  });

  test('a channel resumes through another node, and no handler runs twice', async () => {
    const { front } = await setUp();
    const proxy = await testProxy(front);
    let runs = 0;
    const fetch = () => {
      proxy.cut();
      return new Response(++runs);
    };
    await testApp(proxy, { key, transport, name: 'app', fetch });
    for (let count = 1; count <= 6; count++)
      expect(await textAt(`http://app.localhost:${front.port}`)).toBe(`${count}`);
  });

  test.each(['SIGKILL', 'SIGTERM'])(
    "after %s, a node's browser tab comes back on another with its name",
    async (signal) => {
      const { nodes, front, holder } = await setUp();
      const browser = await launchBrowser('chromium');
      onTestFinished(() => browser.close());
      const page = await browser.newPage();
      await page.goto(`${front.url}/_ba/health`);
      await page.evaluate(`import('/browseraccess.mjs').then(({ serve }) =>
      serve({ name: 'app', key: '${key}', transport: '${transport}', fetch: () => new Response('tab') })).then(() => 0)`);
      const survivor = nodes.find((node) => node !== holder());
      await holder().stop(signal);
      // A request waits for 10 s at most, so this also bounds the time that the move takes.
      const [text, rival] = await Promise.all([
        textAt(`http://app.localhost:${survivor.port}`),
        testApp(survivor, { key, name: 'app' }),
      ]);
      expect([text, rival.name]).toEqual(['tab', 'app1']);
      await page.close();
      await expect.poll(() => statusAt(`http://app.localhost:${survivor.port}`)).toBe(404);
    },
  );
});

test('tabs that race for a name on different nodes never both get it', async () => {
  const { nodes } = await setUp();
  const names = Array.from({ length: 20 }, (_, index) => `n${index}x`);
  const apps = await Promise.all(names.flatMap((name) => nodes.map((node) => testApp(node, { key, name }))));
  expect(apps.map(({ name }) => name).sort()).toEqual(names.flatMap((name) => [name, `${name}1`, `${name}2`]).sort());
});

test('keys, their limits, reservations and the admin API span the nodes', async () => {
  const { nodes, everywhere } = await setUp();
  const created = await createKey(nodes[0], { maxApps: 2, reserved: ['app'] });
  const proxy = await testProxy(nodes[1]);
  const first = await testApp(proxy, { key: created.key, name: 'app' });
  const other = await testApp(nodes[2], { key: created.key, name: 'other' });
  await expect(testApp(nodes[0], { key: created.key })).rejects.toMatchObject({ code: 'too-many-apps' });

  proxy.close();
  await expect
    .poll(async () => (await admin(nodes[0], 'GET', 'apps')).body)
    .toContainEqual(expect.objectContaining({ name: first.name, state: 'reconnecting' }));
  const second = await testApp(nodes[0], { key: created.key, name: 'app', fetch: () => new Response('second') });
  expect([second.name, await everywhere(textAt)]).toEqual(['app', ['second', 'second', 'second']]);

  expect((await admin(nodes[1], 'DELETE', 'apps/other')).status).toBe(204);
  await admin(nodes[2], 'DELETE', `keys/${created.id}`);
  await expect
    .poll(() => [other, second].map(({ errors }) => errors[0]?.code))
    .toEqual(['disconnected', 'key-revoked']);
  for (const node of nodes)
    await expect(testApp(node, { key: created.key })).rejects.toMatchObject({ code: 'key-invalid' });
});

test.each(['restarts empty', 'hangs'])(
  'while Redis %s apps go on and new ones fail clearly, and then all recovers',
  async (outage) => {
    const { redis, nodes, front, everywhere } = await setUp();
    const created = await createKey(nodes[0], {});
    await testApp(front, { key: created.key, name: 'app', transport: 'long-poll' });
    await everywhere(textAt);
    if (outage === 'hangs') redis.child.kill('SIGSTOP');
    else await redis.stop('SIGKILL');

    await expect(testApp(nodes[0], { key })).rejects.toMatchObject({
      code: 'store-unavailable',
      message: expect.stringContaining('Redis'),
    });
    expect(await everywhere(textAt)).toEqual(['hi', 'hi', 'hi']);
    expect(await visit(`http://unknown.localhost:${front.port}`)).toMatchObject({
      status: 503,
      error: 'store-unavailable',
    });

    if (outage === 'hangs') redis.child.kill('SIGCONT');
    else stopLater(await startRedis(temporaryFolder(), redis.port));
    for (const [index, node] of nodes.entries()) {
      await expect
        .poll(async () => (await testApp(node, { key: created.key, name: 'app' })).name)
        .toBe(`app${index + 1}`);
    }
    expect(await everywhere(textAt)).toEqual(['hi', 'hi', 'hi']);
  },
);

test('a tab whose node dies while Redis is away returns once Redis does', async () => {
  const { redis, front, holder } = await setUp();
  const app = await testApp(front, { key, name: 'app' });
  await redis.stop('SIGKILL');
  await holder().stop('SIGKILL');
  await expect(testApp(front, { key })).rejects.toMatchObject({ code: 'store-unavailable' });
  stopLater(await startRedis(temporaryFolder(), redis.port));
  await expect.poll(() => [app.state, app.name]).toEqual(['online', 'app']);
});

test('Reverse HTTP needs no sticky routing', async () => {
  const { front } = await setUp();
  const registrations = [];
  for (let count = 0; count < 3; count++)
    registrations.push(await register(front, 'name=app&token=t', { auth: `:${key}` }));
  expect(registrations.map(({ status }) => status)).toEqual([201, 204, 204]);
  let [{ first: url }] = registrations;
  for (let count = 0; count < 4; count++) {
    const visiting = textAt(registrations[0].related);
    const polled = await visit(url);
    await visit(url, { method: 'POST', body: `HTTP/1.0 200 OK\r\n\r\n${count}` });
    expect(await visiting).toBe(`${count}`);
    url = linkIn(polled, 'next');
  }
});

test('neither a hostile tab nor a stranger gets at the link between nodes', async () => {
  const { nodes } = await setUp();
  const feed = new TransformStream();
  await testApp(nodes[0], { key, name: 'app', fetch: () => new Response(feed.readable) });
  const bystander = await stream(`http://app.localhost:${nodes[1].port}`);
  const tab = await rawTab(nodes[0], { key });
  await tab.register('raw');
  const visiting = statusAt(`http://raw.localhost:${nodes[1].port}`);
  tab.send([Frame.Data, (await tab.next(Frame.Head)).stream, 'no head']);
  expect(await visiting).toBe(502);
  void feed.writable.getWriter().write(Buffer.from('still here'));
  expect(`${(await bystander.iterator().next()).value}`).toBe('still here');

  const [, port] = /others at [\d.]+:(\d+)/.exec(nodes[0].output);
  const pskCallback = () => ({ psk: randomBytes(32), identity: 'node' });
  const stranger = connect({
    host: '127.0.0.1',
    port,
    ciphers: 'ECDHE-PSK-CHACHA20-POLY1305',
    maxVersion: 'TLSv1.2',
    pskCallback,
    rejectUnauthorized: false,
  });
  expect(
    await new Promise((resolve) =>
      stranger.on('secureConnect', () => resolve('in')).on('error', () => resolve('refused')),
    ),
  ).toBe('refused');
});

test('a data folder is imported, and its keys work on every node', async () => {
  const { redis, nodes } = await setUp();
  const folder = temporaryFolder();
  const old = (await cli(['key', 'create', '--data-dir', folder])).stdout.trim();
  const newer = await createKey(nodes[0], {});
  for (const count of [1, 0])
    expect((await cli(['import', folder, '--redis-url', redis.url])).stdout).toContain(`New keys: ${count}.`);
  for (const node of nodes)
    for (const secret of [old, newer.key]) expect((await testApp(node, { key: secret })).state).toBe('online');
  expect((await cli(['key', 'list', '--redis-url', redis.url])).stdout.trim().split('\n')).toHaveLength(2);
});

test('without Redis its client is not loaded; one that cannot be reached stops the start, and keeps its password', async () => {
  const script = `const gateway = await (await import('browseraccess/gateway')).startGateway({ port: 0 });
    console.log(Object.keys((await import('node:module')).createRequire(process.cwd() + '/').cache).filter((file) => /redis|ws.lib.sender/.test(file)).length);
    await gateway.close();`;
  // The one file of `ws` shows that this list is the right place to look.
  expect((await run(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT })).output).toBe('1\n');
  const { code, output } = await cli(['--port', '0', '--redis-url', `redis://:hunter2@127.0.0.1:${await freePort()}`]);
  expect([code, output]).toEqual([
    1,
    expect.stringMatching(/^browseraccess: Cannot use Redis at redis:..127.0.0.1:\d+: .*\n$/),
  ]);
});

test('a Redis that goes back in time neither loses keys nor revives them, even if somebody writes first', async () => {
  const { redis, nodes } = await setUp();
  const command = (...args) => succeed('redis-cli', ['-p', `${redis.port}`, ...args]);
  const storedIds = async () => (await cli(['key', 'list', '--redis-url', redis.url])).stdout.match(/^\w{8}(?= )/gm);
  const revoked = await createKey(nodes[0], {});
  await command('copy', '{browseraccess}:document:keys', 'snapshot');
  await admin(nodes[0], 'DELETE', `keys/${revoked.id}`);
  const kept = await createKey(nodes[0], {});
  await command('copy', 'snapshot', '{browseraccess}:document:keys', 'replace');
  await expect.poll(storedIds).toEqual([kept.id]);

  for (const { child } of nodes) child.kill('SIGSTOP');
  await command('flushall');
  await cli(['key', 'create', '--redis-url', redis.url]);
  for (const { child } of nodes) child.kill('SIGCONT');
  await expect.poll(storedIds).toEqual([kept.id]);
});

test('a connection to Redis that goes silent is replaced', async () => {
  const proxy = await testProxy(stopLater(await startRedis(temporaryFolder(), await freePort())));
  const node = stopLater(await launchGateway(['--redis-url', proxy.url.replace('http', 'redis')]));
  proxy.filter = () => false;
  await expect(testApp(node)).rejects.toMatchObject({ code: 'store-unavailable' });
  proxy.filter = () => true;
  await expect.poll(async () => (await testApp(node)).state).toBe('online');
});
