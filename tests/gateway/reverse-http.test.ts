import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { open, statusAt, stream, textAt, visit } from '../helpers/http.ts';
import { launchGateway } from '../helpers/processes.ts';
import { linkIn, register } from '../helpers/reverse-http.ts';
import { ADMIN_KEY, admin, createKey, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';
import { gatewayWithTls, visitorOf } from '../helpers/visitors.ts';

const reply = (url, body) => statusAt(url, { method: 'POST', body });

test('registering, refreshing, and the private URL', async () => {
  const gateway = await testGateway();
  const app = await register(gateway, 'name=App&token=one&lease=30');
  expect(app).toMatchObject({ status: 201, related: `http://app.localhost:${gateway.port}/` });
  expect(await register(gateway, 'name=app&token=one')).toMatchObject({ status: 204, location: app.location });
  await testApp(gateway, { name: 'tab' });
  for (const [form, status] of [
    ['name=app&token=two', 403],
    ['name=app', 403],
    ['name=tab', 403],
    ['', 400],
    ['name=a.b', 400],
    ['name=x&lease=-1', 400],
  ]) {
    expect([form, (await register(gateway, form)).status]).toEqual([form, status]);
  }
  expect((await testApp(gateway, { name: 'app' })).name).toBe('app1');

  expect(await textAt(app.location)).toBe('name=app&lease=30');
  expect(await statusAt(app.location, { method: 'PUT', body: 'name=other&token=two&lease=40' })).toBe(204);
  expect([await textAt(app.location), (await register(gateway, 'name=app&token=two')).status]).toEqual([
    'name=app&lease=40',
    204,
  ]);
  expect(await textAt(app.location, { headers: { Accept: 'text/html' } })).toContain('lease of 40 s');
});

test('a request arrives as sent, and deleting ends polls but not what is being answered', async () => {
  const gateway = await testGateway();
  const app = await register(gateway, 'name=app');
  const visiting = visit(`${app.related}a/../b?c`, {
    method: 'PUT',
    body: 'hi',
    headers: ['X-b', '1', 'x-A', '', 'Transfer-Encoding', 'chunked'],
  });
  const polled = await visit(app.first);
  expect(polled.headers).toMatchObject({
    'content-type': 'message/http',
    'requesting-client': expect.stringMatching(/^127\.0\.0\.1:\d+$/),
  });
  expect(polled.text).toBe(
    `PUT /a/../b?c HTTP/1.1\r\nHost: app.localhost:${gateway.port}\r\nX-b: 1\r\nx-A: \r\nConnection: close\r\nContent-Length: 2\r\n\r\nhi`,
  );
  expect(await statusAt(app.first)).toBe(404);

  const waiting = open(linkIn(polled, 'next'), { headers: { Expect: '100-continue' } });
  await new Promise((resolve) => waiting.request.on('continue', resolve).end());
  expect([await statusAt(app.location, { method: 'DELETE' }), (await waiting.response).statusCode]).toEqual([204, 410]);
  expect([await statusAt(app.location, { method: 'DELETE' }), await statusAt(app.related)]).toEqual([404, 404]);
  expect(await reply(app.first, 'HTTP/1.1 201 Made\r\nA: 1\r\nA: 2\r\nContent-Length: 2\r\n\r\nok')).toBe(202);
  expect(await visiting).toMatchObject({ status: 201, statusText: 'Made', text: 'ok', headers: { a: '1, 2' } });
  expect(await reply(app.first, 'HTTP/1.1 200 OK\r\n\r\n')).toBe(404);
});

test.each([
  ['HTTP/1.0 200 OK\r\n\r\nno length', 202, 'no length'],
  ['HTTP/1.0 200 OK\nA: b\n\nbare line feeds', 202, 'bare line feeds'],
  ['HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n', 202, 'ok'],
  ['', 400, 502],
  ['hello', 400, 502],
  ['HTTP/1.1 200 OK\r\nA: b', 400, 502],
  ['HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n', 400, 502],
  ['HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nshort', 400, 'cut'],
])('the reply %j gets %i', async (message, status, outcome) => {
  const app = await register(await testGateway(), 'name=app');
  const visiting = visit(app.related).then(
    (found) => (found.status === 200 ? found.text : found.status),
    () => 'cut',
  );
  await visit(app.first);
  expect([await reply(app.first, message), await visiting]).toEqual([status, outcome]);
});

test('a large reply without a length streams', async () => {
  const app = await register(await testGateway(), 'name=app');
  const large = visit(app.related);
  await visit(app.first);
  expect([await reply(app.first, `HTTP/1.0 200 OK\r\n\r\n${'x'.repeat(9e6)}`), (await large).bytes.length]).toEqual([
    202, 9e6,
  ]);
});

test('polls time out, visitors of a dormant app get 504, and then its lease ends', async () => {
  const app = await register(await testGateway({ heartbeat: 0.02, reconnectWait: 0.1 }), 'name=app&lease=2');
  const polled = await visit(app.first);
  expect([polled.status, linkIn(polled, 'next')]).toEqual([204, app.first]);
  expect(await visit(app.related)).toMatchObject({ status: 504, error: 'no-poller' });
  await expect.poll(() => statusAt(app.location)).toBe(404);
});

test('keys and limits are those of tabs, and no secret is logged', async () => {
  const flags = [
    '--admin-key',
    ADMIN_KEY,
    '--log-level',
    'debug',
    '--max-buffered-body-bytes',
    '4',
    '--max-channels',
    '2',
  ];
  const gateway = await launchGateway([...flags, '--data-dir', temporaryFolder()]);
  onTestFinished(() => gateway.stop());
  const { key } = await createKey(gateway, { names: ['a*'] });
  const bearer = { headers: { Authorization: `Bearer ${key}` } };
  expect([(await register(gateway, 'name=a')).status, (await register(gateway, 'name=b', bearer)).status]).toEqual([
    401, 403,
  ]);
  const app = await register(gateway, 'name=a1', { auth: `:${key}` });
  expect([
    (await register(gateway, 'name=a2', bearer)).status,
    (await register(gateway, 'name=a3', bearer)).status,
  ]).toEqual([201, 429]);
  expect(await statusAt(app.related, { method: 'POST', body: '12345' })).toBe(413);
  await gateway.stop();
  for (const url of [app.first, app.location]) expect(gateway.output).not.toContain(url.split('/').at(-1));
});

test('of two polls of one Request URL only the later gets a request', async () => {
  const app = await register(await testGateway(), 'name=app');
  const polls = [statusAt(app.first), statusAt(app.first)];
  expect(await Promise.race(polls)).toBe(404);
  visit(app.related).catch(() => undefined);
  expect((await Promise.all(polls)).sort()).toEqual([200, 404]);
});

test.each(['1.1', '2.0'])(
  'a reply without a length that is broken off over HTTP/%s does not look whole',
  async (version) => {
    const gateway = await gatewayWithTls();
    const { first } = await register(gateway, 'name=app', { auth: `:${ADMIN_KEY}` });
    const visiting = stream(`http://app.localhost:${gateway.port}`);
    await visit(first);
    const envelope = visitorOf(version, gateway, 'localhost').start(new URL(first).pathname, { method: 'POST' });
    envelope.request.write('HTTP/1.0 200 OK\r\n\r\npart');
    const body = buffer(await visiting);
    envelope.request.destroy();
    await expect(body).rejects.toThrow('aborted');
  },
);

test('revoking its key cuts a reply that is still streaming', async () => {
  const gateway = await testGateway({ adminKey: ADMIN_KEY });
  const { id, key } = await createKey(gateway, {});
  const app = await register(gateway, 'name=app', { auth: `:${key}` });
  const visiting = stream(app.related);
  await visit(app.first);
  open(app.first, { method: 'POST' }).request.write('HTTP/1.0 200 OK\r\n\r\npart');
  const body = buffer(await visiting).catch(({ message }) => message);
  await admin(gateway, 'DELETE', `keys/${id}`);
  expect(await body).toBe('aborted');
});

test('over HTTP/2, an unfinished upload holds up no other request', async () => {
  const gateway = await gatewayWithTls();
  const { first } = await register(gateway, 'name=shop', { auth: `:${ADMIN_KEY}` });
  const visitor = visitorOf('2.0', gateway);
  visitor.start('/upload', { method: 'POST' }).request.write('part');
  visitor.stream('/next');
  expect(await textAt(first)).toMatch(/^GET .next /);
});

test('a 101 opens no WebSocket', async () => {
  const app = await register(await testGateway(), 'name=app');
  const visiting = statusAt(app.related, { headers: { Connection: 'Upgrade', Upgrade: 'websocket' } });
  await visit(app.first);
  expect([await reply(app.first, 'HTTP/1.1 101 Switching\r\n\r\n'), await visiting]).toEqual([400, 502]);
});

test.each([true, false])('a reply is cut once its key is revoked (registration deleted first: %s)', async (deletes) => {
  const gateway = await testGateway({ adminKey: ADMIN_KEY });
  const { id, key } = await createKey(gateway, {});
  const { first, location } = await register(gateway, 'name=app', { headers: { Authorization: `Bearer ${key}` } });
  const visiting = visit(`http://app.localhost:${gateway.port}`);
  await visit(first);
  if (deletes) await visit(location, { method: 'DELETE' });
  await admin(gateway, 'DELETE', `keys/${id}`);
  await visit(first, { method: 'POST', body: 'HTTP/1.0 200 OK\r\n\r\ntoo late' });
  expect(await visiting).toMatchObject({ status: 502, error: 'tab-gone' });
});

test('a preflight may ask for X-Requested-With', async () => {
  const headers = {
    Origin: 'http://localhost',
    'Access-Control-Request-Method': 'POST',
    'Access-Control-Request-Headers': 'x-requested-with',
  };
  const reply = await visit(`${(await testGateway()).url}/_ba/reversehttp`, { method: 'OPTIONS', headers });
  expect(reply.headers['access-control-allow-headers']).toContain('X-Requested-With');
});
