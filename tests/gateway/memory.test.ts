// The memory budget's decisions. What it comes to in resident memory is measured by the soak.

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { upgradeWebSocket } from 'browseraccess';
import { expect, test } from 'vitest';
import { Frame, MIN_STREAM_CREDIT, STREAM_CREDIT } from '../../client-lib/protocol/wire.ts';
import { endless, failuresAt, metric, rawVisitor } from '../helpers/crowds.ts';
import { open, textAt, visit } from '../helpers/http.ts';
import { rawTab } from '../helpers/raw-tab.ts';
import { register } from '../helpers/reverse-http.ts';
import { ADMIN_KEY, testApp } from '../helpers/setup.ts';
import { gatewayWithTls, visitorOf } from '../helpers/visitors.ts';
import { visitorSocket } from '../helpers/websocket.ts';

const MiB = 1 << 20;
const HEAD = 'HTTP/1.1\r\nHost: app.localhost\r\n';
const HANDSHAKE = `Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${'A'.repeat(22)}==\r\n\r\n`;
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
const addressOf = (index) => `127.1.${index >> 8}.${index & 255}`;

function fetch(request, { target }) {
  if (!request.headers.has('upgrade')) return target === '/large' ? endless() : new Response('hi');
  const { socket, response } = upgradeWebSocket(request);
  socket.onmessage = ({ data }) => socket.send(`${data.byteLength ?? data.length}`);
  return response;
}

async function start(options) {
  const gateway = await gatewayWithTls({ memoryBudget: '16MiB', ...options });
  const app = await testApp(gateway, { name: 'app', key: ADMIN_KEY, fetch });
  return { gateway, app, url: `http://app.localhost:${gateway.port}` };
}

const webSocketSending = (path, bytes) => async (gateway, index) => {
  const socket = await rawVisitor(
    gateway,
    `GET ${path} ${path === '/' ? HEAD : 'HTTP/1.1\r\nHost: localhost\r\n'}${HANDSHAKE}`,
    addressOf(index),
  );
  socket.once('data', () => socket.write(bytes));
};
const almostAMessage = (size) =>
  Buffer.concat([Buffer.from(`82ff${size.toString(16).padStart(16, '0')}00000000`, 'hex'), Buffer.alloc(size - 1)]);

test.each([
  [
    'unfinished heads',
    600,
    (gateway, index) => rawVisitor(gateway, `GET / ${HEAD}A: ${'x'.repeat(31_000)}`, addressOf(index)),
  ],
  ['unfinished messages', 12, webSocketSending('/', almostAMessage(4 * MiB))],
  ['unfinished hellos', 60, webSocketSending('/_ba/socket', almostAMessage(MiB / 2))],
  [
    'messages of tiny fragments',
    30,
    webSocketSending('/', Buffer.from(`02810000000000${'00810000000000'.repeat(5000)}`, 'hex')),
  ],
  [
    'unread replies',
    3,
    (gateway, index) => rawVisitor(gateway, `GET /large ${HEAD}\r\n`.repeat(300), addressOf(index)),
  ],
  [
    'unread refusals',
    3,
    (gateway, index) =>
      rawVisitor(
        gateway,
        `GET /large ${HEAD}\r\n${'GET / HTTP/1.1\r\nHost: a.localhost\r\n\r\n'.repeat(1500)}`,
        addressOf(index),
      ),
  ],
  [
    'unread replies over HTTP/2',
    600,
    (gateway) =>
      void (gateway.visitor ??= visitorOf('2.0', gateway, 'app.localhost'))
        .stream('/large')
        .request.on('error', () => undefined),
  ],
  [
    'unfinished forms',
    300,
    (gateway, index) =>
      rawVisitor(
        gateway,
        `POST /_ba/bye HTTP/1.1\r\nHost: localhost\r\nContent-Length: 60001\r\n\r\n${'x'.repeat(60_000)}`,
        addressOf(index),
      ),
  ],
])(
  'a crowd with %s is cut down to the budget, and neither a quiet WebSocket nor the tab goes with it',
  async (_, count, join) => {
    const { gateway, app, url } = await start();
    const quiet = visitorSocket(url);
    await quiet.opened;
    // Its age is what is tested.
    await sleep(1000);
    await times(count, (index) => join(gateway, index));
    await expect.poll(() => failuresAt(gateway, 'memory-full')).toBeGreaterThan(0);
    expect(await metric(gateway, 'memory_held_bytes')).toBeLessThanOrEqual(
      await metric(gateway, 'memory_budget_bytes'),
    );
    quiet.send('still here');
    expect([await textAt(url), await quiet.next(), app.state, app.errors]).toEqual(['hi', '10', 'online', []]);
  },
);

test('large messages that would not fit together take turns, and all arrive', async () => {
  const { gateway, url } = await start({ memoryBudget: '32MiB' });
  const sockets = await times(40, async () => {
    const socket = visitorSocket(url);
    return socket.opened.then(() => socket);
  });
  const message = Buffer.alloc(MiB);
  // In fragments and in step, so that none is whole until all nearly are.
  for (let part = 1; part <= 16; part++) {
    for (const socket of sockets) socket.send(message.subarray(0, MiB / 16), { fin: part === 16 });
    await new Promise(setImmediate);
  }
  expect(await Promise.all(sockets.map((socket) => Promise.race([socket.next(), socket.closed])))).toEqual(
    Array(40).fill(`${MiB}`),
  );
  expect(await failuresAt(gateway, 'memory-full')).toBe(0);
});

test("unfinished uploads to one Reverse HTTP app leave room for another's small one", async () => {
  const gateway = await gatewayWithTls({ memoryBudget: '16MiB', maxBufferedBodyBytes: '2MiB' });
  const headers = { Authorization: `Bearer ${ADMIN_KEY}` };
  const [, other] = [
    await register(gateway, 'name=app', { headers }),
    await register(gateway, 'name=other', { headers }),
  ];
  const upload = Buffer.concat([
    Buffer.from(`POST / ${HEAD}Content-Length: ${2 * MiB}\r\n\r\n`),
    Buffer.alloc(2 * MiB - 1),
  ]);
  const crowd = await times(17, () => rawVisitor(gateway, upload));
  await expect.poll(() => crowd.map((socket) => socket.received()).join('')).toContain('memory-full');
  const small = visit(`http://other.localhost:${gateway.port}`, { method: 'POST', body: 'x'.repeat(100) });
  expect(await textAt(other.first)).toMatch(/\r\n\r\nx{100}$/);
  await visit(other.first, { method: 'POST', body: 'HTTP/1.0 200 OK\r\n\r\nserved' });
  expect((await small).text).toBe('served');
});

test('a response starts with less credit behind another in a pipeline, and may still use the usual', async () => {
  const gateway = await gatewayWithTls();
  const tab = await rawTab(gateway, { key: ADMIN_KEY });
  await tab.register('app');
  const visitor = await rawVisitor(gateway, `GET / ${HEAD}\r\n`.repeat(2));
  const heads = [await tab.next(Frame.Head), await tab.next(Frame.Head)];
  expect(heads.map(({ credit }) => credit)).toEqual([undefined, MIN_STREAM_CREDIT]);
  for (const { stream } of heads)
    tab.send(
      [Frame.Head, stream, { status: 200, headers: [] }],
      [Frame.Data | 128, stream, Buffer.alloc(STREAM_CREDIT, '#')],
    );
  await expect.poll(() => visitor.received().match(/#/g)?.length).toBe(2 * STREAM_CREDIT);
});

test('tabs that take in nothing lose their channels before visitors lose their half of the budget', async () => {
  const { gateway, app, url } = await start();
  for (let index = 0; index < 4; index++) {
    const tab = await rawTab(gateway, { key: ADMIN_KEY });
    await tab.register(`deaf${index}`);
    for (let count = 0; count < 200; count++) {
      const { request } = open(`http://deaf${index}.localhost:${gateway.port}`, { headers: { A: 'x'.repeat(30_000) } });
      await once(request.end(), 'finish');
      request.destroy();
    }
  }
  await expect.poll(() => metric(gateway, 'apps')).toBeLessThan(5);
  expect([await textAt(url), app.errors]).toEqual(['hi', []]);
});
