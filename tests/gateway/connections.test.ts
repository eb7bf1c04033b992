// Visitors who use their connection in unusual ways.
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { exchangeRaw, open } from '../helpers/http.ts';
import { ADMIN_KEY, testApp, testGateway } from '../helpers/setup.ts';
import { gatewayWithTls, visitorOf } from '../helpers/visitors.ts';

const GET = 'GET / HTTP/1.1\r\nHost: app.localhost\r\n';
const HANDSHAKE = `${GET}Connection: Upgrade\r\nUpgrade: websocket\r\n\r\n`;

test.each([
  ['a malformed request', `${GET}\r\nnonsense\r\n\r\n`, '200,400'],
  ['a request after Connection: close', `${GET}Connection: close\r\n\r\n${GET}\r\n`, '200'],
  ['a WebSocket handshake', `${GET}\r\n${HANDSHAKE}`, '200,200'],
  ['a Host with an empty port', `${GET}\r\nGET / HTTP/1.0\r\nHost: app.localhost:\r\n\r\n`, '200,200'],
])('%s in a pipeline leaves the answer before it alone', async (_, text, statuses) => {
  const gateway = await testGateway();
  await testApp(gateway, { name: 'app' });
  expect((await exchangeRaw(gateway.port, text)).match(/(?<=HTTP\/1.1 )\d+/g).join()).toBe(statuses);
});

test('HTTP/1.0 gets no chunks, even if it asks', async () => {
  const gateway = await testGateway();
  await testApp(gateway, { name: 'app', fetch: () => new Response(new Uint8Array(1e6)) });
  const received = await exchangeRaw(gateway.port, 'GET / HTTP/1.0\r\nHost: app.localhost\r\nTE: chunked\r\n\r\n');
  expect(received.length - received.indexOf('\r\n\r\n') - 4).toBe(1e6);
});

test('leaving is noticed during a WebSocket handshake, and during an unread HTTP/2 upload', async () => {
  const gateway = await gatewayWithTls();
  const signals = [];
  await testApp(gateway, {
    name: 'app',
    key: ADMIN_KEY,
    fetch: ({ signal }) => new Promise(() => signals.push(signal)),
  });
  const socket = connect(gateway.port, '127.0.0.1', () => socket.write(HANDSHAKE));
  const { request } = visitorOf('2.0', gateway, 'app.localhost').start('/', { method: 'POST' });
  request.write(Buffer.alloc(1e6));
  await expect.poll(() => signals.length).toBe(2);
  socket.end();
  request.destroy();
  await expect.poll(() => signals.map(({ aborted }) => aborted)).toEqual([true, true]);
});

test('an upload that the app has answered and stopped reading can still be sent to its end', async () => {
  const fetch = async ({ body }) =>
    body
      .getReader()
      .read()
      .then(() => new Response(null, { status: 413 }));
  const { url } = await testApp(await testGateway(), { fetch });
  const { request, response } = open(url, { method: 'POST', headers: { Connection: 'keep-alive' } });
  await new Promise((resolve) => request.end(Buffer.alloc(30e6), resolve));
  expect((await response).statusCode).toBe(413);
});

test('a poll that never finishes its body is cut', async () => {
  const gateway = await testGateway({ headTimeout: 0.2 });
  const head = 'POST /_ba/poll HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n';
  expect(await exchangeRaw(gateway.port, head + '\0'.repeat(22))).toBe('');
});
