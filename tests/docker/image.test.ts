import { GenericContainer, Wait } from 'testcontainers';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../helpers/browser.ts';
import { composeProject } from '../helpers/compose.ts';
import { codeIn } from '../helpers/docs.ts';
import { textAt } from '../helpers/http.ts';
import { freePort, ROOT, succeed } from '../helpers/processes.ts';
import { temporaryFolder, testApp } from '../helpers/setup.ts';

let image;
beforeAll(async () => {
  image = await GenericContainer.fromDockerfile(ROOT).build();
});

const dig = (port, ...args) => succeed('dig', ['@127.0.0.1', '-p', `${port}`, '+short', ...args]);

test('dig resolves the name, a browser registers with a key, and a request comes back from its tab', async () => {
  const container = await image
    .withEnvironment({ BA_DOMAIN: 'apps.test', BA_DNS_PORT: '8053', BA_PUBLIC_ADDRESS: '127.0.0.1' })
    .withExposedPorts(8080, 8053, '8053/udp')
    .withWaitStrategy(Wait.forHealthCheck())
    .start();
  onTestFinished(() => container.stop());
  const address = (await dig(container.getMappedPort('8053/udp'), 'app.apps.test')).trim();
  expect([address, await dig(container.getMappedPort(8053), '+tcp', 'app.apps.test')]).toEqual([
    '127.0.0.1',
    '127.0.0.1\n',
  ]);
  expect((await container.exec(['id', '-un'])).stdout).toBe('node\n');
  expect((await container.exec(['ls', 'node_modules'])).stdout).not.toMatch(/vitest|typescript/);

  const key = (await container.exec(['browseraccess', 'key', 'create'])).stdout.trim();
  const browser = await launchBrowser('chromium');
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`http://apps.test:${container.getMappedPort(8080)}/_ba/health`);
  const url = await page.evaluate(`import('/browseraccess.mjs')
    .then(({ serve }) => serve({ name: 'app', key: '${key}', fetch: () => new Response(navigator.userAgent) }))
    .then((app) => app.url)`);
  expect(await textAt(url, { host: address })).toContain('Chrome');
});

test('compose.yaml runs locked down, stops cleanly, and keeps its keys in a new container', async () => {
  const [port, dnsPort] = [await freePort(), await freePort()];
  // The lab suite runs it with its defaults, behind a router of its own.
  const env = {
    BA_PORT: port,
    BA_DNS_PORT: dnsPort,
    BA_BIND: '127.0.0.1',
    BA_PORT_MAPPING: 'off',
    BA_DOMAIN: 'apps.test',
  };
  const compose = await composeProject('compose.yaml', env);
  onTestFinished(compose.remove);
  const up = async () => {
    await compose('up', '-d');
    await expect
      .poll(async () => (await compose.inspect()).State.Health.Status, { timeout: 60_000, interval: 500 })
      .toBe('healthy');
    return compose('logs');
  };
  const [, key] = /#key=(\S+)/.exec(await up());
  expect(await dig(dnsPort, 'app.apps.test')).toBe('127.0.0.1\n');
  const locked = {
    ReadonlyRootfs: true,
    CapDrop: ['ALL'],
    NetworkMode: 'host',
    RestartPolicy: { Name: 'unless-stopped' },
  };
  expect((await compose.inspect()).HostConfig).toMatchObject(locked);
  await compose('stop');
  expect((await compose.inspect()).State.ExitCode).toBe(0);

  await compose('down');
  expect(await up()).not.toContain('#key=');
  expect(await textAt((await testApp({ url: `http://localhost:${port}` }, { key })).url)).toBe('hi');
});

test("the guide's backup restores the keys into an empty volume", async () => {
  const env = {
    BA_PORT: await freePort(),
    BA_DNS_PORT: 'off',
    BA_BIND: '127.0.0.1',
    BA_PORT_MAPPING: 'off',
    BA_DOMAIN: 'apps.test',
  };
  const compose = await composeProject('compose.yaml', env);
  onTestFinished(compose.remove);
  const [, save, restore] = codeIn('docs/home-server.md', 'Upgrades and backups')
    .replaceAll('backup.tar', `${temporaryFolder()}/backup.tar`)
    .split('\n');
  const key = (...args) => compose('run', '--rm', '-T', 'gateway', 'key', ...args);
  await key('create', '--label', 'kept');
  await compose.shell(save);
  await compose('down', '--volumes');
  expect(await key('list')).not.toContain('kept');
  await compose.shell(restore);
  expect(await key('list')).toContain('kept');
});
