import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { composeProject } from '../helpers/compose.ts';
import { ACME_DIRECTORY, createLab, DELEGATION } from '../helpers/lab.ts';
import { succeed } from '../helpers/processes.ts';

test('given a domain and an ACME address, the container opens the router, and the internet reaches a tab over HTTPS', async () => {
  // Host networking would be this machine's own network. An idle container's stands in for it, as the lab's home.
  const host = (
    await succeed('docker', ['run', '-d', '--rm', '--network', 'none', 'node:24-slim', 'sleep', '900'])
  ).trim();
  onTestFinished(() => succeed('docker', ['kill', host]));
  const lab = await createLab({ homePid: Number(await succeed('docker', ['inspect', '-f', '{{.State.Pid}}', host])) });
  await Promise.all([lab.startRouter(), lab.startDns(DELEGATION)]);
  const pebble = await lab.startAuthority();

  const gateway = {
    network_mode: `container:${host}`,
    volumes: [`${lab.folder}/pebble.pem:/pebble.pem:ro`],
    environment: { NODE_EXTRA_CA_CERTS: '/pebble.pem', BA_ACME_DIRECTORY: ACME_DIRECTORY },
  };
  writeFileSync(`${lab.folder}/lab.yaml`, JSON.stringify({ services: { gateway } }));
  const compose = await composeProject(['compose.yaml', `${lab.folder}/lab.yaml`], {
    BA_DOMAIN: 'apps.home.test',
    BA_ACME_EMAIL: 'owner@home.test',
  });
  onTestFinished(compose.remove);
  await compose('up', '-d');
  await expect
    .poll(() => compose('logs'), { timeout: 90_000, interval: 500 })
    .toContain('Apps are at https://NAME.apps.home.test');
  const [, key] = /#key=(\S+)/.exec(await compose('logs'));

  const browser = await lab.launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto('http://192.168.50.2:8080/_ba/health');
  const url = await page.evaluate(`import('/browseraccess.mjs')
    .then(({ serve }) => serve({ name: 'app', key: '${key}', fetch: (_, info) => new Response('hello ' + info.address) }))
    .then((app) => app.url)`);

  expect([url, await lab.curl('--cacert', pebble.root, url)]).toEqual(['https://app.apps.home.test', 'hello 11.0.0.1']);
  expect(await compose('exec', '-T', 'gateway', 'browseraccess', 'doctor').catch(({ message }) => message)).toMatch(
    /pass +certificate/,
  );
  await compose('stop');
  expect(await lab.mappings()).toEqual([]);
});
