// No visitor can take an app or a port away from the others.
import { describe, expect, onTestFinished, test } from 'vitest';
import { endless, failuresAt, metric, rawVisitor } from '../helpers/crowds.ts';
import { open, statusAt, textAt, visit } from '../helpers/http.ts';
import { launchGateway } from '../helpers/processes.ts';
import { ADMIN_KEY, testApp, testGateway, testProxy } from '../helpers/setup.ts';
import { gatewayWithTls, visitorOf } from '../helpers/visitors.ts';

const GET = 'GET /large HTTP/1.1\r\nHost: app.localhost\r\n\r\n';
const fetch = async (request, { target }) =>
  target === '/large' ? endless() : new Response(`hi${await request.text()}`);
const inFlight = (gateway) => expect.poll(() => metric(gateway, 'requests_in_flight'));

function unfinishedUpload(url, options) {
  const { request, response } = open(url, { method: 'POST', ...options });
  onTestFinished(() => request.destroy());
  request.write('x');
  return response.then(
    ({ headers }) => headers['browseraccess-error'],
    () => 'cut',
  );
}

test('one connection that pipelines thousands of requests and reads nothing leaves room for others', async () => {
  const gateway = await testGateway();
  const { url } = await testApp(gateway, { name: 'app', fetch });
  await rawVisitor(gateway, GET.repeat(2100), '127.0.0.1');
  await inFlight(gateway).toBe(1024);
  expect(await textAt(url)).toBe('hi');
  expect(await failuresAt(gateway, 'connection-busy')).toBeGreaterThan(0);
});

test("past a connection's limit, a pipeline gets 503s in their turn, and HTTP/2 waits", async () => {
  const gateway = await gatewayWithTls({ maxRequestsPerConnection: 2 });
  await testApp(gateway, { name: 'app', key: ADMIN_KEY });
  const visitor = await rawVisitor(gateway, GET.repeat(3));
  await expect.poll(visitor.received).toMatch(/200 OK.*200 OK.*503 .*BA_MAX_REQUESTS_PER_CONNECTION/s);
  const http2 = visitorOf('2.0', gateway, 'app.localhost');
  const { body } = await http2.stream().head;
  expect(body.session.remoteSettings.maxConcurrentStreams).toBe(2);
  const answers = await Promise.all(Array.from({ length: 10 }, () => http2.get()));
  expect(answers.map(({ text }) => text)).toEqual(Array(10).fill('hi'));
});

describe.each([
  ['by address', {}, (number) => ({ localAddress: `127.0.0.${number + 1}` })],
  [
    'behind a proxy',
    { trustProxy: '127.0.0.1' },
    (number) => ({ headers: { 'X-Forwarded-For': `203.0.113.${number}` } }),
  ],
  [
    'by IPv6 /64',
    { trustProxy: '127.0.0.1' },
    (number, index = 0) => ({ headers: { 'X-Forwarded-For': `2001:db8:0:${number}::${index + 1}` } }),
  ],
])("an app's places, %s", (_, settings, from) => {
  async function start(more) {
    const gateway = await testGateway({ ...settings, adminKey: ADMIN_KEY, maxRequestsPerApp: 8, ...more });
    return { gateway, url: (await testApp(gateway, { key: ADMIN_KEY, fetch })).url };
  }

  test('go all to one visitor who is alone, until another wants one', async () => {
    const { gateway, url } = await start();
    const crowd = Array.from({ length: 8 }, (_, index) => unfinishedUpload(url, from(1, index)));
    await inFlight(gateway).toBe(8);
    expect((await visit(url, from(1, 9))).error).toBe('too-many-requests');
    expect(await textAt(url, from(2))).toBe('hi');
    expect(await Promise.race(crowd)).toBe('too-many-requests');
  });

  test('go only up to the share while another has any', async () => {
    const { gateway, url } = await start({ addressShare: '25%' });
    for (const number of [1, 1, 2]) unfinishedUpload(url, from(number));
    await inFlight(gateway).toBe(3);
    expect(await visit(url, from(1, 9))).toMatchObject({
      status: 503,
      text: expect.stringContaining('BA_ADDRESS_SHARE'),
    });
    expect(await textAt(url, from(2))).toBe('hi');
  });
});

test('where each visitor has one place, only one who has stalled loses it', async () => {
  const gateway = await testGateway({ maxRequestsPerApp: 3 });
  const quiet = await testApp(gateway, { fetch: () => new Response(new ReadableStream()) });
  const uploads = await testApp(gateway, { fetch });
  for (const localAddress of ['127.0.0.2', '127.0.0.3', '127.0.0.4']) {
    open(quiet.url, { localAddress }).request.end();
    unfinishedUpload(uploads.url, { localAddress });
  }
  await inFlight(gateway).toBe(6);
  await expect.poll(() => statusAt(uploads.url), { interval: 250 }).toBe(200);
  expect(await statusAt(quiet.url)).toBe(503);
});

test('one visitor does not fill the queue of an app that is reconnecting', async () => {
  const gateway = await testGateway({ maxWaitingRequests: 4 });
  const proxy = await testProxy(gateway);
  const app = await testApp(proxy, { name: 'app' });
  proxy.refusing = true;
  proxy.cut();
  await expect.poll(() => app.state).toBe('reconnecting');
  await rawVisitor(gateway, GET.repeat(4));
  await expect.poll(() => metric(gateway, 'requests_waiting')).toBe(4);
  const waiting = textAt(`http://app.localhost:${gateway.port}`);
  await expect.poll(() => failuresAt(gateway, 'too-many-waiting')).toBe(1);
  proxy.refusing = false;
  expect(await waiting).toBe('hi');
});

test.each(['websocket', 'long-poll'])(
  'a port that one address has filled serves others, keeps a %s tab of that address, and logs one line',
  async (transport) => {
    const gateway = await launchGateway(['--max-connections', '20']);
    onTestFinished(() => gateway.stop('SIGKILL'));
    const app = await testApp(gateway, { transport });
    const states = [];
    app.addEventListener('statechange', () => states.push(app.state));
    await textAt(app.url);
    await Promise.all(
      Array.from({ length: 60 }, () =>
        rawVisitor(gateway, 'GET /', transport === 'websocket' ? '127.0.0.1' : '127.0.0.2'),
      ),
    );
    for (let count = 0; count < 3; count++) {
      await rawVisitor(gateway, 'GET /', '127.0.0.3');
      expect(await textAt(app.url, { localAddress: '127.0.0.4' })).toBe('hi');
    }
    expect(gateway.output.match(/"level":"warn".*/g)).toEqual([expect.stringContaining('BA_MAX_CONNECTIONS')]);
    expect(states).toEqual([]);
  },
);
