import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { BatchWriter, encodeGreeting } from '../../client-lib/protocol/batch.ts';
import { Frame, LAST } from '../../client-lib/protocol/wire.ts';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { rawTab } from '../helpers/raw-tab.ts';
import { testApp, testGateway } from '../helpers/setup.ts';

const OK = { status: 200, headers: [] };

async function setUp() {
  const gateway = await testGateway();
  const neighbour = await testApp(gateway);
  const tab = await rawTab(gateway);
  const { url } = await tab.register('raw');
  const visiting = visit(url).then(
    ({ status }) => status,
    () => 'cut',
  );
  return { gateway, neighbour, tab, url, visiting, id: (await tab.next(Frame.Head)).stream };
}

test.each([
  ['sends garbage', (tab) => tab.socket.send(Buffer.alloc(64, 0xff)), 502],
  ['sends an unknown frame', (tab, id) => tab.send([99, id, '']), 502],
  ['sends bad JSON', (tab, id) => tab.send([Frame.Head, id, '{']), 502],
  ['sends a bad message', (tab) => tab.send([Frame.Control, 0, { type: 'register' }]), 502],
  ['sends an oversized frame', (tab, id) => tab.send([Frame.Head, id, ' '.repeat(300_000)]), 502],
  ['answers a stream that it was not given', (tab, id) => tab.send([Frame.Head | LAST, id + 1, OK]), 502],
  ['sends data first', (tab, id) => tab.send([Frame.Data, id, 'x']), 502],
  ['sends two heads', (tab, id) => tab.send([Frame.Head, id, OK], [Frame.Head, id, OK]), 'cut'],
  [
    'ignores credit',
    (tab, id) => tab.send([Frame.Head, id, OK], [Frame.Data, id, Buffer.alloc(128 << 10)], [Frame.Data, id, 'x']),
    'cut',
  ],
])('a tab that %s loses its channel and nothing else', async (_, misbehave, outcome) => {
  const { neighbour, tab, url, visiting, id } = await setUp();
  misbehave(tab, id);
  expect(await tab.next(Frame.Control)).toMatchObject({ type: 'dismissal', code: 'protocol-error' });
  expect([await visiting, await statusAt(url), await textAt(neighbour.url)]).toEqual([outcome, 404, 'hi']);
});

test.each([
  { status: 200, headers: ['A', 'b\r\nInjected: 1'] },
  { status: 200, statusText: 'OK\r\nInjected: 1', headers: [] },
  { status: 200, headers: ['Content-Length', '1', 'Content-Length', '2'] },
  { status: 200, headers: ['Content-Length', '-1'] },
  { status: 101, headers: [] },
  { status: '200', headers: [] },
  { status: 200, headers: [{}, null] },
])('the head %j gives 502', async (head) => {
  const { tab, visiting, id } = await setUp();
  tab.send([Frame.Head, id, head]);
  expect(await visiting).toBe(502);
});

test('another version of the protocol is told so', async () => {
  expect((await rawTab(await testGateway(), { version: 2 })).greeting.code).toBe('version-mismatch');
});

test('random polls get an answer and harm nobody', async () => {
  const gateway = await testGateway();
  const neighbour = await testApp(gateway, { transport: 'long-poll' });
  const bodies = fc.oneof(
    fc.uint8Array({ maxLength: 60 }),
    fc.uint8Array({ minLength: 4 }).map((rest) => Uint8Array.of(...Buffer.alloc(22), 1, ...rest)),
  );
  await fc.assert(
    fc.asyncProperty(bodies, async (body) => {
      expect([200, 400, 410]).toContain(await statusAt(`${gateway.url}/_ba/poll`, { method: 'POST', body }));
    }),
    { seed: 1, numRuns: 100 },
  );
  expect(await textAt(neighbour.url)).toBe('hi');
});

test('a poll that comes twice ends the link, and does not get the bytes that follow its lost reply', async () => {
  const gateway = await testGateway();
  const poll = (id, number, batch) =>
    visit(`${gateway.url}/_ba/poll`, {
      method: 'POST',
      body: Buffer.concat([id, Buffer.of(0, 0, 0, 0, 0, number), batch]),
    });
  const hello = encodeGreeting({ type: 'hello', version: 1, channel: 'x'.repeat(32), attempt: 1 });
  const id = (await poll(Buffer.alloc(16), 0, hello)).bytes.subarray(0, 16);
  const writer = new BatchWriter();
  writer.add(Frame.Control, 0, JSON.stringify({ type: 'register', app: 1, name: 'app' }));
  const registration = writer.seal(1, 0);
  expect((await poll(id, 1, registration)).text).toContain('registered');
  visit(`http://app.localhost:${gateway.port}`).catch(() => undefined);
  await expect.poll(() => textAt(`${gateway.url}/_ba/metrics`)).toContain('in_flight 1');
  expect((await poll(id, 1, registration)).status).toBe(410);
});
