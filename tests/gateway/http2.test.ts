// What Node's HTTP/2 server does otherwise than its HTTP/1 one.

import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { Response as WholeResponse } from 'browseraccess';
import { expect, onTestFinished, test } from 'vitest';
import { Frame, LAST } from '../../client-lib/protocol/wire.ts';
import { launchGateway } from '../helpers/processes.ts';
import { rawTab } from '../helpers/raw-tab.ts';
import { ADMIN_KEY, temporaryFolder, testApp } from '../helpers/setup.ts';
import { certificateFiles, gatewayWithTls, visitorOf } from '../helpers/visitors.ts';

const [DATA, HEADERS, RESET, SETTINGS, PING] = [0, 1, 3, 4, 6];

function frame(type, flags, stream, payload) {
  const header = Buffer.alloc(9);
  header.writeUIntBE(payload.length, 0, 3);
  header.set([type, flags], 3);
  header.writeUInt32BE(stream, 5);
  return Buffer.concat([header, Buffer.from(payload)]);
}

/** A visitor that sends frames in an order and in packets that Node's client would not, and answers nothing. */
async function rawVisitor(gateway, settings = []) {
  const socket = connect({
    port: gateway.httpsPort,
    host: '127.0.0.1',
    ALPNProtocols: ['h2'],
    rejectUnauthorized: false,
  });
  onTestFinished(() => socket.destroy());
  await once(socket.setNoDelay(), 'secureConnect');
  socket.write(Buffer.concat([Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'), frame(SETTINGS, 0, 0, settings)]));
  let received = '';
  socket.on('error', () => undefined).on('data', (chunk) => (received += chunk.toString('latin1')));
  return { socket, receives: (bytes) => expect.poll(() => received).toContain(bytes.toString('latin1')) };
}

function head(stream, flags, fields) {
  const all = Object.entries({ ':scheme': 'https', ':authority': 'localhost', ...fields }).filter(([, value]) => value);
  const literals = all.flatMap(([name, value]) => [
    0,
    name.length,
    ...Buffer.from(name),
    value.length,
    ...Buffer.from(value),
  ]);
  return frame(HEADERS, 4 | flags, stream, literals);
}

test('runs of requests that are each reset at once harm nobody', async () => {
  // Node meets a stream that is already reset only when frames arrive while it is writing, which takes two processes.
  const { tlsCert, tlsKey } = await certificateFiles();
  const gateway = await launchGateway([
    '--domain',
    'example.org',
    '--admin-key',
    ADMIN_KEY,
    '--https-port',
    '0',
    '--tls-cert',
    tlsCert,
    '--tls-key',
    tlsKey,
    '--data-dir',
    temporaryFolder(),
  ]);
  onTestFinished(() => gateway.stop());
  const httpsPort = Number((await gateway.printed(/https:..NAME.example.org:(\d+)/))[1]);
  const post = { ':method': 'POST', ':path': '/x' };
  const kinds = [
    { ...post, expect: '100-continue' },
    { ...post, expect: 'more' },
    { ':method': 'CONNECT', ':scheme': undefined },
  ];
  for (let round = 0; round < 24; round++) {
    const { socket, receives } = await rawVisitor({ httpsPort });
    for (let stream = 1; stream < 400; stream += 2) {
      socket.write(
        Buffer.concat([
          head(stream, 0, kinds[round % 3]),
          frame(DATA, 0, stream, 'abc'),
          frame(RESET, 0, stream, [0, 0, 0, 8]),
        ]),
      );
    }
    socket.write(frame(PING, 0, 0, 'the last'));
    await Promise.race([
      receives(frame(PING, 1, 0, 'the last')),
      gateway.exited.then(() => expect.fail(gateway.output)),
    ]);
  }
  expect(gateway.output).not.toContain('"level":"error"');
});

test('a request that expects a 100 gets one', async () => {
  const visitor = visitorOf('2.0', await gatewayWithTls());
  const { request, head: answer } = visitor.start('/', { method: 'POST', headers: { expect: '100-continue' } });
  await once(request, 'continue');
  expect((await answer).status).toBe(404);
});

test("a file of the gateway's that a visitor leaves unread is given up", async () => {
  const noWindow = [0, 4, 0, 0, 0, 0];
  const { socket, receives } = await rawVisitor(await gatewayWithTls({ stallTimeout: 0.3 }), noWindow);
  socket.write(head(1, 1, { ':method': 'GET', ':path': '/_ba/console.js' }));
  await receives(frame(RESET, 0, 1, [0, 0, 0, 2]));
});

test('a quiet response outlasts the checks on its connection', async () => {
  const gateway = await gatewayWithTls({ stallTimeout: 0.3 });
  const feed = new TransformStream();
  await testApp(gateway, { key: ADMIN_KEY, name: 'shop', fetch: () => new Response(feed.readable) });
  const { body } = await visitorOf('2.0', gateway).stream().head;
  for (let pings = 0; pings < 3; pings++) await once(body.session, 'ping');
  void new Blob(['late']).stream().pipeTo(feed.writable);
  expect(`${await buffer(body)}`).toBe('late');
});

test('an upload that is reset without an error code after its answer does not look whole', async () => {
  const gateway = await gatewayWithTls();
  const read = Promise.withResolvers();
  const fetch = (request) => {
    request.text().then(read.resolve, ({ code }) => read.resolve(code));
    return new WholeResponse('early');
  };
  await testApp(gateway, { key: ADMIN_KEY, name: 'shop', fetch });
  const { socket, receives } = await rawVisitor(gateway);
  socket.write(head(1, 0, { ':authority': 'shop.localhost', ':method': 'POST', ':path': '/' }));
  socket.write(frame(DATA, 0, 1, 'part'));
  await receives(frame(DATA, 1, 1, 'early'));
  socket.write(frame(RESET, 0, 1, [0, 0, 0, 0]));
  expect(await read.promise).toBe('aborted');
});

test.each(['1.1', '2.0'])(
  'over HTTP/%s, an upload that its app holds unread after answering is let go',
  async (version) => {
    const gateway = await gatewayWithTls();
    await testApp(gateway, {
      key: ADMIN_KEY,
      name: 'shop',
      fetch: ({ body }) => body.getReader() && new Response('early'),
    });
    const headers = version === '1.1' ? { connection: 'keep-alive' } : {};
    const { request, head: answer } = visitorOf(version, gateway).start('/', { method: 'POST', headers });
    const sent = once(request.end(Buffer.alloc(20e6)), 'close');
    const [[chunk]] = await Promise.all([once((await answer).body, 'data'), sent]);
    expect([`${chunk}`, request.rstCode ?? 0]).toEqual(['early', 0]);
  },
);

test('a head of many lines with one name, and many named by Connection, passes', async () => {
  const gateway = await gatewayWithTls();
  const tab = await rawTab(gateway, { key: ADMIN_KEY });
  await tab.register('shop');
  const visiting = visitorOf('2.0', gateway).get();
  const named = Array.from({ length: 5000 }, (_, index) => `n${index}`);
  const headers = [
    'Connection',
    named.join(),
    ...named.flatMap((name) => [name, '']),
    ...Array(100).fill(['A', 'b']).flat(),
  ];
  tab.send([Frame.Head | LAST, (await tab.next(Frame.Head)).stream, { status: 204, headers }]);
  expect((await visiting).rawHeaders.filter((_, index) => index % 2 === 0).join('')).toBe(`${'a'.repeat(100)}date`);
});

test('a HEAD that is given up before its answer leaves nothing in memory', async () => {
  const gateway = await gatewayWithTls({ memoryBudget: '16MiB' });
  let arrive;
  const fetch = ({ method }) => (method === 'HEAD' ? new Promise(() => arrive()) : new Response('still here'));
  await testApp(gateway, { key: ADMIN_KEY, name: 'shop', fetch });
  const visitor = visitorOf('2.0', gateway);
  for (let count = 0; count < 600; count++) {
    const { request } = visitor.start('/', { method: 'HEAD', headers: { large: 'a'.repeat(15_000) } });
    await new Promise((resolve, reject) => {
      arrive = resolve;
      request.on('close', () => reject(new Error(`The connection was cut after ${count}.`)));
    });
    request.close(8);
  }
  expect((await visitor.get()).text).toBe('still here');
});
