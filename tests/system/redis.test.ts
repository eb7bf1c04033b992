import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { expect, test } from 'vitest';
import { stopLater, testCluster, testRedis } from '../helpers/cluster.ts';
import { textAt, visit } from '../helpers/http.ts';
import { cli, freePort, launchGateway, ROOT, run, succeed } from '../helpers/processes.ts';
import { makeCertificate } from '../helpers/servers.ts';
import { ADMIN_KEY, admin, createKey, listening, temporaryFolder, testApp, testProxy } from '../helpers/setup.ts';

const key = ADMIN_KEY;

test.each(['restarts empty', 'hangs'])(
  'while Redis %s apps go on and new ones fail clearly, and then all recovers',
  async (outage) => {
    const { redis, nodes, front, everywhere } = await testCluster();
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
    else await testRedis(redis.port);
    for (const [index, node] of nodes.entries()) {
      await expect
        .poll(async () => (await testApp(node, { key: created.key, name: 'app' })).name)
        .toBe(`app${index + 1}`);
    }
    expect(await everywhere(textAt)).toEqual(['hi', 'hi', 'hi']);
  },
);

test('a tab whose node dies while Redis is away returns once Redis does', async () => {
  const { redis, front, holder } = await testCluster();
  const app = await testApp(front, { key, name: 'app' });
  await redis.stop('SIGKILL');
  await holder().stop('SIGKILL');
  await expect(testApp(front, { key })).rejects.toMatchObject({ code: 'store-unavailable' });
  await testRedis(redis.port);
  await expect.poll(() => [app.state, app.name]).toEqual(['online', 'app']);
});

test('a data folder is imported, and its keys work on every node', async () => {
  const { redis, nodes } = await testCluster();
  const folder = temporaryFolder();
  const old = (await cli(['key', 'create', '--data-dir', folder])).stdout.trim();
  await cli(['key', 'reset-admin', '--data-dir', folder]);
  const newer = await createKey(nodes[0], {});
  for (const count of [1, 0])
    expect((await cli(['import', folder, '--redis-url', redis.url])).stdout).toContain(`New keys: ${count}.`);
  for (const node of nodes)
    for (const secret of [old, newer.key]) expect((await testApp(node, { key: secret })).state).toBe('online');
  expect((await cli(['key', 'list', '--redis-url', redis.url])).stdout.trim().split('\n')).toHaveLength(2);
});

test('a second import does not bring back a domain that was removed', async () => {
  const { redis } = await testCluster();
  const [inFolder, inRedis] = [
    ['--data-dir', temporaryFolder()],
    ['--redis-url', redis.url],
  ];
  await cli(['key', 'create', '--reserved', 'shop', ...inFolder]);
  await cli(['domain', 'add', 'shop.example', 'shop', ...inFolder]);
  for (const [count, listed] of [
    [1, 'shop.example'],
    [0, 'no domains'],
  ]) {
    expect((await cli(['import', inFolder[1], ...inRedis])).stdout).toContain(`New domains: ${count}.`);
    expect((await cli(['domain', 'list', ...inRedis])).stdout).toContain(listed);
    await cli(['domain', 'remove', 'shop.example', ...inRedis]);
  }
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
  const { redis, nodes } = await testCluster();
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
  const proxy = await testProxy(await testRedis());
  const node = stopLater(await launchGateway(['--redis-url', proxy.url.replace('http', 'redis')]));
  proxy.filter = () => false;
  await expect(testApp(node)).rejects.toMatchObject({ code: 'store-unavailable' });
  proxy.filter = () => true;
  await expect.poll(async () => (await testApp(node)).state).toBe('online');
});

test('after a failover that leaves its connection open, a node moves to the new primary', async () => {
  const [old, promoted] = [await testRedis(), await testRedis()];
  let primary = old;
  const address = createServer((near) => {
    const far = connect(primary.port, '127.0.0.1');
    near
      .on('error', () => far.destroy())
      .pipe(far.on('error', () => near.destroy()))
      .pipe(near);
  });
  const node = stopLater(await launchGateway(['--redis-url', `redis://127.0.0.1:${await listening(address)}`]));
  await testApp(node, { name: 'app' });
  primary = promoted;
  await succeed('redis-cli', ['-p', `${old.port}`, 'replicaof', '127.0.0.1', `${promoted.port}`]);
  await expect.poll(async () => (await testApp(node, { name: 'new' })).name, { interval: 200 }).toBe('new');
  expect(node.output).toMatch(/Redis is away .*READONLY[\s\S]*Redis is back/);
  expect(await succeed('redis-cli', ['-p', `${promoted.port}`, 'exists', '{browseraccess}:name:app'])).toBe('1\n');
});

test('rediss:// checks the certificate, and names its host in the handshake', async () => {
  const redis = await testRedis();
  const { certFile, keyFile, ca } = await makeCertificate(temporaryFolder(), ['localhost']);
  const names = new Set();
  const front = createTlsServer({ cert: ca, key: readFileSync(keyFile) }, (near) => {
    names.add(near.servername);
    near
      .on('error', () => undefined)
      .pipe(connect(redis.port, '127.0.0.1').on('error', () => undefined))
      .pipe(near);
  });
  const args = ['key', 'list', '--redis-url', `rediss://localhost:${await listening(front)}`];
  expect((await cli(args)).stderr).toMatch(/Cannot use Redis.*self-signed/);
  names.clear();
  expect([(await cli(args, { env: { NODE_EXTRA_CA_CERTS: certFile } })).code, ...names]).toEqual([0, 'localhost']);
});

test('the documents of version 1 open, in a data folder and in Redis', async () => {
  const [redis, folder] = [await testRedis(), temporaryFolder()];
  const command = (...args) => succeed('redis-cli', ['-p', `${redis.port}`, ...args]);
  const storedKey = (id, hash) => ({
    id,
    hash,
    label: '',
    names: [],
    origins: [],
    reserved: [],
    createdAt: '2026-01-01T00:00:00.000Z',
  });
  const { keyFile, ca: cert } = await makeCertificate(folder, ['apps.test']);
  const subject = { domain: 'apps.test', directory: 'https://authority.test/' };
  const certificate = {
    version: 1,
    accountKey: 'the account key',
    certificates: [{ ...subject, cert, key: readFileSync(keyFile, 'utf8') }],
    failures: [{ ...subject, message: 'no', count: 1, wasValidating: true, at: 1, retryAt: 2, notBefore: 3 }],
    order: { owner: 'a', domain: 'apps.test', until: 4, texts: ['b'] },
  };
  writeFileSync(`${folder}/certificate.json`, JSON.stringify(certificate));
  writeFileSync(
    `${folder}/keys.json`,
    JSON.stringify({ version: 1, keys: [storedKey('revoked', 'a'), storedKey('new', 'b')] }),
  );
  const inRedis = {
    keys: { keys: [storedKey('kept', '2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b')] },
    imports: { hashes: ['a'] },
    cluster: { secret: 'ab'.repeat(32) },
  };
  for (const [name, fields] of Object.entries(inRedis)) {
    await command(
      'hset',
      `{browseraccess}:document:${name}`,
      'born',
      '1',
      'revision',
      '1',
      'text',
      JSON.stringify({ version: 1, ...fields }),
    );
  }
  const stored = async (name) => JSON.parse(await command('hget', `{browseraccess}:document:${name}`, 'text'));

  expect((await cli(['import', folder, '--redis-url', redis.url])).output).toContain(
    'New keys: 1. New certificates: 1.',
  );
  const node = stopLater(await launchGateway(['--redis-url', redis.url, '--admin-key', key]));
  expect((await testApp(node, { key: 'secret' })).state).toBe('online');
  expect((await admin(node, 'GET', 'keys')).body.map(({ id }) => id)).toEqual(['kept', 'new']);
  expect(await stored('certificate')).toMatchObject({
    accountKey: 'the account key',
    certificates: certificate.certificates,
  });
  expect((await stored('cluster')).secret).toBe(inRedis.cluster.secret);
});
