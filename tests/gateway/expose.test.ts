import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { launchExpose } from '../helpers/expose.ts';
import { exchangeRaw, jsonAt, open, statusAt, stream, textAt, visit } from '../helpers/http.ts';
import { cli, freePort } from '../helpers/processes.ts';
import { admin, listening, testGateway } from '../helpers/setup.ts';
import { visitorSocket } from '../helpers/websocket.ts';

const GZIPPED = gzipSync('plain');

function localServer() {
  const server = createServer((request, response) => {
    server.emit('visit', response);
    if (request.url === '/echo') request.pipe(response);
    else if (request.url === '/gzip')
      response
        .writeHead(200, 'Packed', ['Content-Encoding', 'gzip', 'set-cookie', 'a', 'Set-Cookie', 'b'])
        .end(GZIPPED);
    else if (request.url === '/away') response.writeHead(302, { Location: '/echo', 'Content-Length': 3 }).end('bye');
    else if (request.url === '/open') response.write('first');
    else response.end(JSON.stringify({ url: request.url, ...request.headers }));
  });
  return server;
}

test('requests and responses pass untouched, and each is printed', async () => {
  const [gateway, server] = [await testGateway(), localServer()];
  const port = await listening(server);
  const expose = await launchExpose(gateway, port, '--name', 'shop');
  const { url } = expose;
  expect(
    await jsonAt(`${url}//other.test/../a%2F`, { headers: { Cookie: 'a=1', 'X-Forwarded-For': 'x' } }),
  ).toMatchObject({
    url: '//other.test/../a%2F',
    host: `localhost:${port}`,
    cookie: 'a=1',
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-host': new URL(url).host,
  });
  expect(await exchangeRaw(gateway.port, 'GET http://shop.localhost/x HTTP/1.0\r\nHost: other.test\r\n\r\n')).toContain(
    '"url":"/x"',
  );
  const packed = await visit(`${url}/gzip`);
  expect([packed.statusText, packed.bytes, packed.rawHeaders.slice(0, 6).join()]).toEqual([
    'Packed',
    GZIPPED,
    'Content-Encoding,gzip,set-cookie,a,Set-Cookie,b',
  ]);
  expect(await visit(`${url}/away`, { method: 'HEAD' })).toMatchObject({
    status: 302,
    headers: { location: '/echo', 'content-length': '3' },
  });
  await expose.printed(/^\d\d:\d\d:\d\d HEAD \/away 302 \d+ ms$/m);

  const { request, response } = open(`${url}/echo`, { method: 'POST' });
  request.write('one');
  const echoed = (await response).iterator();
  expect(`${(await echoed.next()).value}`).toBe('one');
  request.end(Buffer.alloc(8e6));
  expect(Buffer.concat(await Array.fromAsync(echoed)).length).toBe(8e6);

  const [[local], endless] = await Promise.all([once(server, 'visit'), stream(`${url}/open`)]);
  endless.destroy();
  await once(local, 'close');
  expect([await expose.stop(), await statusAt(url)]).toEqual([0, 404]);
});

test('a server that is down gives 502, and is found when it comes up on IPv6', async () => {
  const port = await freePort();
  const { url } = await launchExpose(await testGateway(), port, '--host-header', 'preserve');
  expect(await visit(url)).toMatchObject({
    status: 502,
    error: 'target-down',
    text: expect.stringContaining('local server'),
  });
  await listening(localServer(), '::1', port);
  expect((await jsonAt(url)).host).toBe(new URL(url).host);
});

test('WebSockets pass, and so does their refusal', async () => {
  const server = localServer();
  const verifyClient = ({ req }, done) => done(req.url === '/in?a', 401, 'members only');
  new WebSocketServer({ server, verifyClient }).on('connection', (socket) => {
    socket.send('welcome');
    socket.on('message', (data, isBinary) => (isBinary ? socket.send(data) : socket.close(4000, `${data}`)));
  });
  const { url } = await launchExpose(await testGateway(), `http://127.0.0.1:${await listening(server)}`);
  const socket = visitorSocket(`${url}/in?a`, ['chat']);
  expect([await socket.next(), socket.protocol]).toEqual(['welcome', 'chat']);
  socket.send(Buffer.alloc(3e6));
  expect((await socket.next()).length).toBe(3e6);
  socket.send('bye');
  expect(await socket.closed).toEqual([4000, 'bye']);
  expect(await textAt(url, { headers: { Connection: 'Upgrade', Upgrade: 'websocket' } })).toBe('members only');
});

test('a reply that the server breaks does not look whole, and one that makes no sense gives 502', async () => {
  const server = createTcpServer((socket) => {
    socket
      .on('error', () => undefined)
      .once('data', (request) => {
        const [, path] = `${request}`.split(' ');
        if (path === '/reset') socket.write('HTTP/1.0 200 OK\r\n\r\npart', () => server.emit('begun', socket));
        if (path === '/stray') socket.end('HTTP/1.1 413 No\r\nContent-Length: 7\r\n\r\ntoo big, and more');
        if (path === '/odd') socket.end('HTTP/1.1 099 Odd\r\nContent-Length: 0\r\n\r\n');
      });
  });
  const { url } = await launchExpose(await testGateway(), await listening(server));
  expect(await statusAt(`${url}/odd`, { headers: { Connection: 'Upgrade', Upgrade: 'websocket' } })).toBe(502);

  for (const headers of [{}, { Connection: 'Upgrade', Upgrade: 'websocket' }]) {
    const [[socket], partial] = await Promise.all([once(server, 'begun'), stream(`${url}/reset`, { headers })]);
    await once(partial, 'data');
    socket.resetAndDestroy();
    await expect(once(partial, 'end')).rejects.toThrow('aborted');
  }

  const upload = { method: 'POST', body: Buffer.alloc(2e6), headers: { Connection: 'keep-alive' } };
  expect(await textAt(`${url}/stray`, upload)).toMatch(/^(?:too big$|502 )/);
});

test('it fails in one line for bad arguments, and exits when it is disconnected', async () => {
  for (const [args, message] of [
    [[], 'Say what'],
    [['99999'], 'neither a port'],
    [['localhost:1/a'], 'Give only the server'],
    [['abc'], 'write http://abc'],
    [['1', '--gateway', 'ftp://a'], '--gateway is a URL'],
    [['1', '--nmae', 'a'], 'Did you mean "--name"'],
  ]) {
    expect(await cli(['expose', ...args])).toMatchObject({
      code: 1,
      output: expect.stringMatching(new RegExp(`^.*${message}.*\\n$`)),
    });
  }
  const gateway = await testGateway();
  const expose = await launchExpose(gateway, await listening(localServer()), '--name', 'shop');
  await admin(gateway, 'DELETE', 'apps/shop');
  expect([await expose.exited, expose.output]).toEqual([1, expect.stringContaining('admin disconnected')]);
});

test('a Content-Disposition keeps its bytes, also after Content-Length', async () => {
  const gateway = await testGateway();
  const { url } = await launchExpose(gateway, await listening(localServer()));
  const disposition = 'attachment; filename="\xc3\xa9\xe9.png"';
  const head = `Host: ${new URL(url).host}\r\nContent-Length: 1\r\nContent-Disposition: ${disposition}`;
  const reply = await exchangeRaw(gateway.port, `POST / HTTP/1.0\r\n${head}\r\n\r\na`);
  expect(Buffer.from(reply, 'latin1').toString()).toContain(JSON.stringify(disposition));
});

test('a server may speak before a streamed upload has begun', async () => {
  const { url } = await launchExpose(await testGateway(), await listening(localServer()));
  const { request, response } = open(`${url}/open`, { method: 'POST' });
  request.flushHeaders();
  expect(`${await once(await response, 'data')}`).toBe('first');
  request.destroy();
});
