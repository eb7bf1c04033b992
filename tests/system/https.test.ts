import { copyFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { connect as connectTls, getCiphers } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../helpers/browser.ts';
import { open, textAt, visit } from '../helpers/http.ts';
import { makeCertificate } from '../helpers/servers.ts';
import { ADMIN_KEY, TRANSPORTS, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';
import { gatewayWithTls } from '../helpers/visitors.ts';

const NAMES = ['apps.test', '*.apps.test'];

async function setUp() {
  const folder = temporaryFolder();
  const { certFile, keyFile, ca } = await makeCertificate(folder, NAMES);
  const options = { domain: 'apps.test', adminKey: ADMIN_KEY, httpsPort: 0, tlsCert: certFile, tlsKey: keyFile };
  return { folder, ca, options, gateway: await testGateway(options) };
}

test('with certificate files, URLs are https and plain HTTP on the domain redirects', async () => {
  const { gateway, ca } = await setUp();
  const { url } = await testApp(gateway, {
    key: ADMIN_KEY,
    name: 'app',
    fetch: (request) => new Response(request.url),
  });
  expect([url, await textAt(`${url}/x`, { ca })]).toEqual([`https://app.apps.test:${gateway.httpsPort}`, `${url}/x`]);
  const redirect = await visit(`http://app.apps.test:${gateway.port}//a%2F?b`, { method: 'POST' });
  expect([redirect.status, redirect.headers.location]).toEqual([308, `${url}//a%2F?b`]);
  expect((await visit(`http://app.localhost:${gateway.port}`)).status).toBe(200);
});

test('new files are swapped in, and open connections stay', async () => {
  const { folder, gateway, ca, options } = await setUp();
  const { url } = await testApp(gateway, { key: ADMIN_KEY });
  const agent = new Agent({ keepAlive: true, ca });
  onTestFinished(() => agent.destroy());
  await visit(url, { agent });
  const next = await makeCertificate(folder, NAMES, 'next');
  await expect(testGateway({ ...options, tlsKey: next.keyFile })).rejects.toThrow(/key does not belong/);
  copyFileSync(next.certFile, options.tlsCert);
  copyFileSync(next.keyFile, options.tlsKey);
  await expect.poll(() => textAt(url, { ca: next.ca })).toBe('hi');
  const { request, response } = open(url, { agent });
  request.end();
  expect([(await response).statusCode, request.reusedSocket]).toEqual([200, true]);
});

test.each(TRANSPORTS)('a browser serves on %s over TLS, and visits over HTTP/2', async (transport) => {
  const { gateway } = await setUp();
  const browser = await launchBrowser('chromium', { acceptInsecureCerts: true });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`https://apps.test:${gateway.httpsPort}/_ba/health`);
  const result = await page.evaluate(`import('/browseraccess.mjs').then(async ({ serve }) => {
    const echo = (request, info) =>
      new Response(request.body, { headers: { 'Access-Control-Allow-Origin': '*', 'Content-Language': info.httpVersion } });
    const app = await serve({ key: '${ADMIN_KEY}', transport: '${transport}', fetch: echo });
    const response = await fetch(app.url, { method: 'POST', body: new Uint8Array(5e6) });
    return [response.headers.get('content-language'), (await response.arrayBuffer()).byteLength];
  })`);
  expect(result).toEqual(['2.0', 5e6]);
});

test('TLS 1.2 with an RSA certificate offers only ECDHE with AEAD', async () => {
  const { httpsPort: port } = await gatewayWithTls();
  const agrees = (name) =>
    new Promise((resolve) => {
      const options = {
        port,
        host: '127.0.0.1',
        maxVersion: 'TLSv1.2',
        ciphers: `${name}:@SECLEVEL=0`,
        rejectUnauthorized: false,
      };
      const socket = connectTls(options, () => resolve(socket.end() && [name])).on('error', () => resolve([]));
    });
  const names = getCiphers()
    .map((name) => name.toUpperCase())
    .filter((name) => !/^TLS_|PSK|SRP/.test(name));
  expect((await Promise.all(names.map(agrees))).flat()).toEqual([
    'ECDHE-RSA-AES128-GCM-SHA256',
    'ECDHE-RSA-AES256-GCM-SHA384',
    'ECDHE-RSA-CHACHA20-POLY1305',
  ]);
});
