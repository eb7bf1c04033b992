import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { register } from '../../client-lib/app.ts';
import { BatchWriter, batchNumber, encodeGreeting, readFrames } from '../../client-lib/protocol/batch.ts';
import { FEATURES, Frame } from '../../client-lib/protocol/wire.ts';
import { statusAt } from '../helpers/http.ts';
import { rawTab } from '../helpers/raw-tab.ts';
import { listening, testGateway } from '../helpers/setup.ts';

async function appNeeding(needs, gateway, name = 'app') {
  const handle = (exchange) => exchange.sendWhole({ status: 200, headers: [] }, new Uint8Array());
  const app = await register({ gateway, transport: 'websocket' }, { claim: { name }, needs, handle });
  onTestFinished(() => app.close());
  return app;
}

/** Greets each link with the next of `welcomes`, and grants every name. */
async function changingGateway(welcomes) {
  const server = createServer();
  const gateway = { messages: [], url: `http://localhost:${await listening(server)}` };
  const sockets = new WebSocketServer({ server });
  gateway.cut = () => [...sockets.clients].map((socket) => socket.terminate());
  onTestFinished(gateway.cut);
  sockets.on('connection', async (socket) => {
    await once(socket, 'message');
    socket.send(
      encodeGreeting({ type: 'welcome', heartbeatMs: 10_000, limits: { frameBytes: 4096 }, ...welcomes.shift() }),
    );
    let sent = 0;
    socket.on('message', (batch) =>
      readFrames(batch, Infinity, (_type, _stream, payload) => {
        const { type, app, name } = JSON.parse(payload);
        gateway.messages.push(type);
        if (type !== 'register') return;
        const writer = new BatchWriter();
        writer.add(Frame.Control, 0, JSON.stringify({ type: 'registered', app, name, url: 'http://app.test' }));
        socket.send(writer.seal(++sent, batchNumber(batch)));
      }),
    );
  });
  return gateway;
}

test('the welcome lists the features', async () => {
  expect((await rawTab(await testGateway())).greeting.features).toEqual(FEATURES);
});

test('an app that needs a missing feature is never registered, on a new channel or on one that is up', async () => {
  const gateway = await testGateway();
  const tooOld = { code: 'gateway-too-old', message: expect.stringContaining('"telepathy"') };
  await expect(appNeeding(['telepathy'], gateway.url)).rejects.toMatchObject(tooOld);
  const other = await appNeeding([], gateway.url, 'other');
  await expect(appNeeding(['telepathy'], gateway.url)).rejects.toMatchObject(tooOld);
  expect([await statusAt(other.url), await statusAt(other.url.replace('other', 'app'))]).toEqual([200, 404]);
});

test.each([
  ['a new channel', {}, ['register', 'bye']],
  ['a resumed one', { received: 1, features: [] }, ['register', 'unregister', 'bye']],
])('a feature that is gone after a reconnect ends the app, on %s', async (_, second, messages) => {
  const gateway = await changingGateway([{ features: ['telepathy'] }, second]);
  const app = await appNeeding(['telepathy'], gateway.url);
  const failed = once(app, 'error');
  gateway.cut();
  expect([(await failed)[0].error.code, app.state]).toEqual(['gateway-too-old', 'closed']);
  await expect.poll(() => gateway.messages).toEqual(messages);
});
