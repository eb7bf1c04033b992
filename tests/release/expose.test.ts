import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { stopLater } from '../helpers/cluster.ts';
import { visit } from '../helpers/http.ts';
import { launch } from '../helpers/processes.ts';
import { ADMIN_KEY, listening } from '../helpers/setup.ts';
import { pairings } from './builds.ts';
import { expectBodyEchoed, expectSocketEchoed } from './echo.ts';

function echoServer() {
  const server = createServer((request, response) => request.pipe(response.setHeader('X-Host', request.headers.host)));
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('message', (data, binary) =>
      `${data}` === 'close' ? socket.close(4001, 'as asked') : socket.send(data, { binary }),
    ),
  );
  return server;
}

test.each(pairings)('expose $client.version works with gateway $server.version', async ({ client, server }) => {
  const [gateway, target] = [await server.testGateway({ adminKey: ADMIN_KEY }), echoServer()];
  const args = [client.main, 'expose', `${await listening(target)}`, '--name', 'shop', '--host-header', 'shop.test'];
  const expose = stopLater(launch(process.execPath, args, { env: { BA_GATEWAY: gateway.url, BA_KEY: ADMIN_KEY } }));
  const [url] = await expose.printed(/http:\/\/shop\.localhost:\d+/);
  await expectBodyEchoed(url);
  await expectSocketEchoed(url);
  expect((await visit(url)).headers['x-host']).toBe('shop.test');
  target.close().closeAllConnections();
  expect(await visit(url)).toMatchObject({ status: 502, error: 'target-down' });
  expect(await expose.stop()).toBe(0);
});
