import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../helpers/browser.ts';
import { jsonAt, visit } from '../helpers/http.ts';
import { freePort, ROOT } from '../helpers/processes.ts';
import { register } from '../helpers/reverse-http.ts';
import { makeCertificate, startNginx } from '../helpers/servers.ts';
import { ADMIN_KEY, admin, TRANSPORTS, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('behind the example nginx, URLs, scheme and addresses are right', async () => {
    const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY, trustProxy: '127.0.0.1' });
    const [folder, port] = [temporaryFolder(), await freePort()];
    const { certFile, keyFile, ca } = await makeCertificate(folder, ['apps.test', '*.apps.test']);
    const config = readFileSync(`${ROOT}/docker/nginx.conf`, 'utf8')
      .replace(/\/etc\/ssl\S+fullchain.pem/, certFile)
      .replace(/\/etc\/ssl\S+privkey.pem/, keyFile)
      .replace('8080', gateway.port)
      .replace('443', `127.0.0.1:${port}`);
    const nginx = await startNginx(folder, port, config);
    onTestFinished(() => nginx.stop());
    const browser = await launchBrowser('chromium', { acceptInsecureCerts: true });
    onTestFinished(() => browser.close());

    const page = await browser.newPage();
    await page.goto(`https://apps.test:${port}/_ba/health`);
    const url = await page.evaluate(`import('/browseraccess.mjs').then(async ({ serve }) => {
      const fetch = (request, info) => request.url.endsWith('/big')
        ? new Response(new Uint8Array(5e6))
        : Response.json([request.url, info.address, request.headers.get('x-forwarded-for')]);
      return (await serve({ name: 'app', key: '${ADMIN_KEY}', transport: '${transport}', fetch })).url;
    })`);
    expect(url).toBe(`https://app.apps.test:${port}`);
    const headers = { 'X-Forwarded-For': '192.0.2.1', 'X-Forwarded-Host': 'forged.test', 'X-Forwarded-Proto': 'http' };
    expect(await jsonAt(`${url}/x`, { ca, headers, localAddress: '127.0.0.9' })).toEqual([
      `${url}/x`,
      '127.0.0.9',
      '127.0.0.9',
    ]);
    expect((await visit(`${url}/big`, { ca })).bytes.length).toBe(5e6);
  });
});

test('a gateway without keys lets nobody register, list or end apps through a bare proxy_pass', async () => {
  const [gateway, port] = [await testGateway(), await freePort()];
  const config = `server { listen 127.0.0.1:${port}; location / { proxy_pass http://127.0.0.1:${gateway.port}; } }`;
  const nginx = await startNginx(temporaryFolder(), port, config);
  onTestFinished(() => nginx.stop());
  const app = await testApp(gateway, { name: 'app' });
  const front = { url: `http://localhost:${port}` };
  const refusal = { code: 'proxy-untrusted', message: expect.stringContaining('BA_TRUST_PROXY') };
  await expect(testApp(front)).rejects.toMatchObject(refusal);
  expect(await admin(front, 'GET', 'apps')).toEqual({ status: 403, body: refusal });
  expect(await admin(front, 'DELETE', 'apps/app')).toEqual({ status: 403, body: refusal });
  expect((await register(front, 'name=other')).status).toBe(403);
  expect([app.state, (await admin(gateway, 'GET', 'apps', undefined, { 'X-Real-IP': '203.0.113.9' })).body]).toEqual([
    'online',
    refusal,
  ]);
});
