// A certificate as a release stores it, made without ordering one.
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { testRedis } from '../helpers/cluster.ts';
import { textAt } from '../helpers/http.ts';
import { succeed } from '../helpers/processes.ts';
import { makeCertificate } from '../helpers/servers.ts';
import { listening, temporaryFolder, testApp } from '../helpers/setup.ts';

const domain = 'apps.test';
/** A gateway asks itself every 2 s whether an order is due, and no event marks a "no". */
const QUIET_MS = 3500;

export const documentIn = async (redis, name) =>
  succeed('redis-cli', ['-u', redis.url, 'hget', `{browseraccess}:document:${name}`, 'text']);

/** Every release reads version 1, and its `import` writes that again in the release's own format. */
async function rewrittenBy(release, fields) {
  const [folder, redis] = [temporaryFolder(), await testRedis()];
  writeFileSync(join(folder, 'certificate.json'), JSON.stringify({ version: 1, failures: [], ...fields }));
  await release.command('import', folder, '--redis-url', redis.url);
  return documentIn(redis, 'certificate');
}

/** Its authority is a loopback server that only takes note of who calls. */
export async function storeCertificate(release, folder) {
  const calls = [];
  const authority = createServer((request, response) => {
    calls.push(request.url);
    response.writeHead(503).end();
  });
  const directory = `http://127.0.0.1:${await listening(authority)}/directory`;
  const { ca, keyFile } = await makeCertificate(temporaryFolder(), [domain, `*.${domain}`]);
  const accountKey = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({
    type: 'pkcs8',
    format: 'pem',
  });
  const certificates = [{ domain, directory, cert: ca, key: readFileSync(keyFile, 'utf8') }];
  writeFileSync(join(folder, 'certificate.json'), await rewrittenBy(release, { accountKey, certificates }));
  const env = {
    BA_DOMAIN: domain,
    BA_DNS_PORT: '0',
    BA_HTTPS_PORT: '0',
    BA_ACME_EMAIL: `owner@${domain}`,
    BA_ACME_DIRECTORY: directory,
  };
  return { env, ca, calls, accountKeyLine: accountKey.split('\n')[2] };
}

export async function expectServedWithoutOrder(gateway, key, { ca, calls }) {
  const { url } = await testApp(gateway, { key, name: 'secure' });
  expect(url).toMatch(`https://secure.${domain}:`);
  expect(await textAt(url, { ca })).toBe('hi');
  await sleep(QUIET_MS);
  expect(calls).toEqual([]);
  expect(gateway.output).not.toMatch(/ordering/i);
}
