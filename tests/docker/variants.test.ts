import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { composeProject } from '../helpers/compose.ts';
import { statusAt, textAt } from '../helpers/http.ts';
import { imageOf } from '../helpers/images.ts';
import { ACME_DIRECTORY, AUTO_DOMAINS, createLab } from '../helpers/lab.ts';
import { freePort } from '../helpers/processes.ts';
import { admin, TRANSPORTS, temporaryFolder, testApp } from '../helpers/setup.ts';

const PATIENT = { timeout: 60_000, interval: 500 };

/** Starts a variant, and resolves once it answers and has printed its admin key. */
async function start(variant, { env, services } = {}) {
  const [port, files] = [await freePort(), [`docker/compose.${variant}.yaml`]];
  if (services) {
    files.push(`${temporaryFolder()}/override.yaml`);
    writeFileSync(files[1], JSON.stringify({ services }));
  }
  const compose = await composeProject(files, { BA_PORT: port, ...env });
  onTestFinished(compose.remove);
  await compose('up', '-d');
  const gateway = { url: `http://localhost:${port}`, port };
  await expect.poll(() => statusAt(`${gateway.url}/_ba/health`), PATIENT).toBe(200);
  await expect.poll(() => compose('logs'), PATIENT).toContain('#key=');
  return { compose, gateway, key: /#key=(\S+)/.exec(await compose('logs'))[1] };
}

test('compose.ports.yaml publishes the port that app URLs have', async () => {
  const { gateway, key } = await start('ports');
  const { url } = await testApp(gateway, { key, name: 'app' });
  expect([url, await textAt(url)]).toEqual([`http://app.localhost:${gateway.port}`, 'hi']);
});

test('compose.proxy.yaml believes a proxy on the same machine', async () => {
  const { gateway, key } = await start('proxy', { env: { BA_DOMAIN: 'apps.test' } });
  const { url } = await testApp(gateway, {
    key,
    fetch: (request, { address }) => new Response(`${request.url} ${address}`),
  });
  const headers = { 'X-Forwarded-For': '203.0.113.9', 'X-Forwarded-Proto': 'https' };
  expect(await textAt(url, { headers })).toBe(`${url.replace('http', 'https')}/ 203.0.113.9`);
});

test('compose.cluster.yaml is one gateway with one admin key, which outlives a node and then a stop of everything', async () => {
  const config = `user root; daemon off; pid /pid; error_log stderr; events {}
    http { access_log off; include /etc/nginx/conf.d/*.conf; }`;
  const files = {
    '/etc/nginx/nginx.conf': config,
    '/var/lib/nginx/.keep': '',
    '/etc/passwd': 'root:x:0:0::/:\n',
    '/etc/group': 'root:x:0:\n',
  };
  const services = {
    redis: { image: await imageOf('redis-server') },
    nginx: { image: await imageOf('nginx', { args: ['-e', 'stderr'], files }) },
  };
  const { compose, gateway, key } = await start('cluster', { services });
  await expect.poll(async () => (await compose('logs')).match(/running at/g), PATIENT).toHaveLength(3);
  expect((await compose('logs')).match(/#key=ba_/g)).toHaveLength(1);

  const apps = await Promise.all(TRANSPORTS.map((transport) => testApp(gateway, { key, transport })));
  const askEveryNode = () => Promise.all([...apps, ...apps, ...apps].map(({ url }) => textAt(url)));
  expect(await askEveryNode()).toEqual(Array(6).fill('hi'));
  const [, holder] = /(gateway\d).*app registered/.exec(await compose('logs', '--no-color'));
  await compose('kill', holder);
  await expect.poll(askEveryNode).toEqual(Array(6).fill('hi'));

  await compose('down');
  await compose('up', '-d');
  const listKeys = () => admin(gateway, 'GET', 'keys', undefined, { Authorization: `Bearer ${key}` });
  await expect.poll(listKeys, PATIENT).toEqual({ status: 200, body: [] });
});

test.each(['ports', 'vps', 'proxy', 'cluster'])(
  'compose.%s.yaml passes settings on, and is locked down',
  async (variant) => {
    const compose = await composeProject(`docker/compose.${variant}.yaml`, {
      BA_DOMAIN: 'apps.test',
      BA_PUBLIC_ADDRESS: '203.0.113.7',
    });
    expect(await compose('config')).toMatch(/BA_DOMAIN: apps.test[\s\S]*read_only: true/);
  },
);

test('compose.vps.yaml, given only its address and an ACME one, serves the internet over HTTPS', async () => {
  // The engine publishes ports on this process's network, so that is the VPS.
  const lab = await createLab({ homePid: process.pid, wan: 'direct' });
  await lab.startDns(AUTO_DOMAINS);
  const pebble = await lab.startAuthority();
  const gateway = {
    volumes: [`${lab.folder}/pebble.pem:/pebble.pem:ro`],
    dns: ['11.0.0.3'],
    environment: {
      NODE_EXTRA_CA_CERTS: '/pebble.pem',
      BA_ACME_DIRECTORY: ACME_DIRECTORY,
      BA_AUTO_DOMAIN_SUFFIX: 'auto.test',
    },
  };
  writeFileSync(`${lab.folder}/lab.yaml`, JSON.stringify({ services: { gateway } }));
  const env = { BA_PUBLIC_ADDRESS: '11.0.0.2', DNS_ADDRESS: '11.0.0.2', BA_ACME_EMAIL: 'owner@home.test' };
  const compose = await composeProject(['docker/compose.vps.yaml', `${lab.folder}/lab.yaml`], env);
  onTestFinished(compose.remove);
  await compose('up', '-d');
  await expect.poll(() => compose('logs'), PATIENT).toMatch(/\|\S* Apps are at https:..NAME.11-0-0-2.auto.test, /);
  const [, key] = /#key=(\S+)/.exec(await compose('logs'));
  const { url } = await testApp({ url: 'http://localhost' }, { key, name: 'app' });
  expect([url, await lab.curl('--cacert', pebble.root, url)]).toEqual(['https://app.11-0-0-2.auto.test', 'hi']);
  expect(await compose('exec', '-T', 'gateway', 'browseraccess', 'doctor')).toMatch(
    /pass +outside +A request came from the internet/,
  );
});
