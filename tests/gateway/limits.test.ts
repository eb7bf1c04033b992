import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { exchangeRaw, open, statusAt, stream, textAt, visit } from '../helpers/http.ts';
import { ADMIN_KEY, testApp, testGateway, testProxy } from '../helpers/setup.ts';
import { gatewayWithTls, visitorOf } from '../helpers/visitors.ts';

const endless = (size) => () =>
  new Response(new ReadableStream({ pull: (body) => body.enqueue(new Uint8Array(size)) }));
const refusal = (status, limit) => ({ status, text: expect.stringContaining(limit) });

test.each([
  ['GET / HTTP/1.1\r\n\r\n', 400],
  ['GET / HTTP/1.1\r\nHost: app.localhost\r\nHost: other.localhost\r\n\r\n', 400],
  ['GET / HTTP/1.1\r\nHost: app.localhost/x\r\n\r\n', 400],
  ['GET / HTTP/1.1\r\nHost: user@app.localhost\r\n\r\n', 400],
  ['GET / HTTP/1.1\r\nHost: app.localhost:99999\r\nConnection: close\r\n\r\n', 400],
  ['GET * HTTP/1.1\r\nHost: app.localhost\r\n\r\n', 400],
  ['GET / HTTP/1.1\r\nHost: app.localhost\r\nA: b\r\n c\r\n\r\n', 400],
  ['POST / HTTP/1.1\r\nHost: app.localhost\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n', 400],
  ['POST / HTTP/1.1\r\nHost: app.localhost\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n', 400],
  ['POST / HTTP/1.0\r\nHost: app.localhost\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n', 400],
  ['POST / HTTP/1.1\r\nHost: app.localhost\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n', 501],
  ['CONNECT app.localhost:80 HTTP/1.1\r\nHost: app.localhost\r\n\r\n', 501],
  ['GET / HTTP/2.0\r\nHost: app.localhost\r\nConnection: close\r\n\r\n', 400],
  ['\x16\x03\x01', 400],
  ['GET / HTTP/1.1\r\nHost: app.loc', 408],
])('%j is refused with %i, and reaches no handler', async (text, status) => {
  const gateway = await testGateway({ headTimeout: 0.5 });
  const urls = [];
  const app = await testApp(gateway, { name: 'app', fetch: ({ url }) => new Response(urls.push(url)) });
  expect(await exchangeRaw(gateway.port, text)).toMatch(new RegExp(`^HTTP/1.1 ${status} .*BrowserAccess-Error`, 's'));
  expect(await textAt(app.url)).toBe('1');
});

test('Host is matched without case, port or trailing dot', async () => {
  const gateway = await testGateway({ domain: 'example.org', adminKey: ADMIN_KEY });
  await testApp(gateway, { name: 'shop', key: ADMIN_KEY });
  expect(await textAt(gateway.url, { headers: { Host: 'SHOP.Example.org.:8080' } })).toBe('hi');
  expect(await statusAt(gateway.url, { headers: { Host: 'a.shop.example.org' } })).toBe(404);
});

test.each(['1.1', '2.0'])('large headers over HTTP/%s get 431', async (version) => {
  const visitor = visitorOf(version, await gatewayWithTls({ maxHeaderBytes: 2048 }));
  expect(await visitor.get('/', { headers: { big: 'x'.repeat(3000) } })).toMatchObject(
    refusal(431, 'BA_MAX_HEADER_BYTES'),
  );
});

test('a body too large to buffer gets 413, whether or not it says its length', async () => {
  const handler = (request, response) => response.write(request.bodyText);
  const { url } = await testApp(await testGateway({ maxBufferedBodyBytes: 4 }), { handler });
  for (const headers of [{}, { 'Transfer-Encoding': 'chunked' }]) {
    expect(await visit(url, { method: 'POST', headers, body: '12345' })).toMatchObject(
      refusal(413, 'BA_MAX_BUFFERED_BODY_BYTES'),
    );
    expect(await textAt(url, { method: 'POST', headers, body: '1234' })).toBe('1234');
  }
});

test('a full app gets 503, and its neighbour on the channel does not', async () => {
  const gateway = await testGateway({ maxRequestsPerApp: 2 });
  const [busy, other] = [await testApp(gateway, { fetch: endless(1 << 16) }), await testApp(gateway)];
  const [first] = [await stream(busy.url), await stream(busy.url)];
  expect(await visit(busy.url)).toMatchObject(refusal(503, 'BA_MAX_REQUESTS_PER_APP'));
  expect(await textAt(other.url)).toBe('hi');
  first.destroy();
  await expect.poll(async () => (await stream(busy.url)).statusCode).toBe(200);
});

test("visitors who never read do not use up the channel's credit", async () => {
  const gateway = await testGateway();
  const stalled = await testApp(gateway, { fetch: endless(1 << 16) });
  const other = await testApp(gateway, { fetch: () => new Response(new Uint8Array(20e6)) });
  const responses = await Promise.all(Array.from({ length: 40 }, () => stream(stalled.url)));
  onTestFinished(() => responses.map((response) => response.destroy()));
  expect((await visit(other.url)).bytes.length).toBe(20e6);
});

test('waiting requests, apps and channels have limits', async () => {
  const gateway = await testGateway({ maxWaitingRequests: 1, maxAppsPerChannel: 1, maxChannelsPerAddress: 2 });
  const proxy = await testProxy(gateway);
  const app = await testApp(proxy, { name: 'app' });
  await expect(testApp(proxy)).rejects.toMatchObject({ code: 'too-many-apps' });
  await testApp(gateway);
  await expect(testApp(gateway, { transport: 'long-poll' })).rejects.toMatchObject({ code: 'too-many-channels' });
  proxy.close();
  await expect.poll(() => app.state).toBe('reconnecting');
  const url = `http://app.localhost:${gateway.port}`;
  expect(await Promise.race([visit(url), visit(url)])).toMatchObject(refusal(503, 'BA_MAX_WAITING_REQUESTS'));
});

test('a visitor who stalls is cut, and so is a quiet response if that is asked for', async () => {
  const gateway = await testGateway({ stallTimeout: 0.2, idleTimeout: 0.2 });
  const reading = await testApp(gateway, { fetch: async (request) => new Response(await request.text()) });
  const { request, response } = open(reading.url, { method: 'POST' });
  request.write('part');
  expect((await response).statusCode).toBe(408);

  const signals = [];
  await stream((await testApp(gateway, { fetch: ({ signal }) => signals.push(signal) && endless(1 << 16)() })).url);
  await expect.poll(() => signals[0].aborted).toBe(true);
  const quiet = await testApp(gateway, { fetch: () => new Response(new ReadableStream()) });
  await expect(buffer(await stream(quiet.url))).rejects.toThrow('aborted');
});

test('an upload that moves and a response that is quiet outlast the timeouts', async () => {
  const gateway = await testGateway({ responseTimeout: 0.5, headTimeout: 0.5, heartbeat: 0.4 });
  const fetch = async (request) => {
    const body = Buffer.from(await request.text());
    return new Response(
      new ReadableStream({ pull: (out) => sleep(1100).then(() => [out.enqueue(body), out.close()]) }),
    );
  };
  const { request, response } = open((await testApp(gateway, { fetch })).url, { method: 'POST' });
  for (const part of 'slow') await sleep(300).then(() => request.write(part));
  request.end();
  expect(`${await buffer(await response)}`).toBe('slow');
});

test('metrics count, and take the admin key', async () => {
  const gateway = await testGateway({ adminKey: ADMIN_KEY });
  await visit((await testApp(gateway, { key: ADMIN_KEY })).url, { method: 'POST', body: 'abc' });
  await visit(`http://none.localhost:${gateway.port}`);
  expect(await statusAt(`${gateway.url}/_ba/metrics`)).toBe(401);
  const lines = (
    await textAt(`${gateway.url}/_ba/metrics`, { headers: { Authorization: `Bearer ${ADMIN_KEY}` } })
  ).split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      'browseraccess_apps 1',
      'browseraccess_channels{transport="websocket"} 1',
      'browseraccess_responses_total{status="2xx"} 1',
      'browseraccess_failures_total{code="no-such-app"} 1',
      'browseraccess_body_bytes_total{direction="in"} 3',
      'browseraccess_body_bytes_total{direction="out"} 2',
    ]),
  );
  expect(await statusAt(`${(await testGateway()).url}/_ba/metrics`)).toBe(200);
});
