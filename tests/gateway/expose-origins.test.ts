import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { csrf } from 'hono/csrf';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { launchExpose } from '../helpers/expose.ts';
import { jsonAt, statusAt, visit } from '../helpers/http.ts';
import { listening, testGateway } from '../helpers/setup.ts';
import { visitorSocket } from '../helpers/websocket.ts';

test('response headers that name the server come to name the app, and nothing else changes', async () => {
  const lines = (own, domain, port) => [
    ['Location', `${own}/a?b#c`],
    ['Content-Location', `http://localhost:${port}1/other-port`],
    ['Link', `<${own}/a>; rel=next, <https://id.test/?back=http://localhost:${port}/>`],
    ['Refresh', `0;url=${own}/`],
    [
      'Content-Security-Policy',
      `connect-src ${own.replace('http', 'ws')} ${own}; img-src http://localhost:${port}.evil.test`,
    ],
    ['Set-Cookie', `back=http://localhost:${port}; Domain=${domain}; Path=/`],
    ['Set-Cookie', 'a=1; Domain=example.org'],
  ];
  const server = createServer((_, response) =>
    response
      .writeHead(200, lines(`http://127.0.0.1:${port}`, '.localhost', port).flat())
      .end(`http://localhost:${port}`),
  );
  const port = await listening(server);
  const { url } = await launchExpose(await testGateway(), port);
  const { rawHeaders, text } = await visit(url);
  expect([rawHeaders.slice(0, 14), text]).toEqual([
    lines(url, new URL(url).hostname, port).flat(),
    `http://localhost:${port}`,
  ]);
});

test("request headers that name the app come to name the server, and a visitor's own localhost never does", async () => {
  const port = await listening(createServer(({ headers }, response) => response.end(JSON.stringify(headers))));
  const [{ url }, own] = [await launchExpose(await testGateway(), port), `http://localhost:${port}`];
  expect(await jsonAt(url, { headers: { Origin: url, Referer: `${url}/a` } })).toMatchObject({
    origin: own,
    referer: `${own}/a`,
  });
  expect(await jsonAt(url, { method: 'MOVE', headers: { Origin: url, Destination: `${url}/b` } })).toMatchObject({
    origin: url,
    destination: `${own}/b`,
  });
  for (const method of ['GET', 'POST']) {
    for (const Origin of [own, `http://127.0.0.1:${port}`])
      expect((await jsonAt(url, { method, headers: { Origin } })).origin).toBe('http://foreign.invalid');
    for (const Origin of [`${url}0`, url.replace('http', 'https'), 'null'])
      expect((await jsonAt(url, { method, headers: { Origin } })).origin).toBe(Origin);
  }
});

test("a WebSocket that compares Origin with Host takes only the app's own page, also after a 103", async () => {
  const server = createServer();
  const sockets = new WebSocketServer({
    noServer: true,
    verifyClient: ({ origin, req }) => origin === `http://${req.headers.host}`,
  });
  server.on('upgrade', (request, socket, head) => {
    socket.write('HTTP/1.1 103 Early Hints\r\nLink: </a>; rel=preload\r\n\r\n');
    sockets.handleUpgrade(request, socket, head, (open) => open.send('welcome'));
  });
  const port = await listening(server);
  const { url } = await launchExpose(await testGateway(), port);
  expect(await visitorSocket(url, [], { Origin: url }).next()).toBe('welcome');
  await expect(visitorSocket(url, [], { Origin: `http://localhost:${port}` }).opened).rejects.toThrow('401');
});

test("for Hono's csrf(), the terminal names the flag that works", async () => {
  const hono = new Hono().use(csrf()).post('/', (c) => c.text('ok'));
  const [gateway, port] = [
    await testGateway(),
    await listening(createServer(getRequestListener(hono.fetch, { overrideGlobalObjects: false }))),
  ];
  const post = (url, Origin) => statusAt(url, { method: 'POST', headers: { Origin, 'Content-Type': 'text/plain' } });
  const rewriting = await launchExpose(gateway, port);
  expect(await post(rewriting.url, rewriting.url)).toBe(403);
  const [flag] = await rewriting.printed(/--host-header \w+/);
  const { url } = await launchExpose(gateway, port, ...flag.split(' '));
  expect([await post(url, url), await post(url, 'http://evil.test')]).toEqual([200, 403]);
});
