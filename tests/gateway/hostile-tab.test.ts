import { expect, test } from 'vitest';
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

test('a head that leaves before the end of a response without a body keeps its bytes', async () => {
  const gateway = await testGateway();
  const tab = await rawTab(gateway);
  const { url } = await tab.register('shop');
  for (const [method, status] of [
    ['HEAD', 200],
    ['GET', 304],
  ]) {
    const visiting = visit(url, { method });
    tab.send([Frame.Head, (await tab.next(Frame.Head)).stream, { status, statusText: 'é', headers: ['X-A', 'é'] }]);
    expect(await visiting).toMatchObject({ statusText: 'é', headers: { 'x-a': 'é' } });
  }
});
