import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer as createTcpServer } from 'node:net';
import { pipeline } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { launchExpose } from '../helpers/expose.ts';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { CLI, cli, freePort, launch } from '../helpers/processes.ts';
import { ADMIN_KEY, listening, testGateway } from '../helpers/setup.ts';
import { certificateFiles, gatewayWithTls } from '../helpers/visitors.ts';

const hello = (_, response) => response.end('hello');

function startExpose(args, env) {
  const expose = launch(process.execPath, [CLI, 'expose', ...args.map(String)], { env });
  onTestFinished(() => expose.stop());
  return expose;
}

test('it waits for a gateway, which may be named without a scheme, and says that nothing listens', async () => {
  const port = await freePort();
  const expose = startExpose([await freePort(), '--gateway', `localhost:${port}`]);
  await expose.printed(/No gateway answers .* Waiting/);
  await testGateway({ port });
  const [, url] = await expose.printed(/(http:\S+) →[^$]*Nothing listens at/);
  expect(await visit(url, { headers: { Accept: 'text/html' } })).toMatchObject({
    status: 502,
    error: 'target-down',
    text: expect.stringContaining('<h1'),
  });
});

test('a certificate that is not trusted, and the wrong scheme, are named with their cure', async () => {
  const [gateway, { tlsKey, tlsCert }] = [await testGateway(), await certificateFiles()];
  const secure = await listening(createHttpsServer({ key: readFileSync(tlsKey), cert: readFileSync(tlsCert) }, hello));
  const plain = await listening(createServer(hello));
  for (const [target, cure] of [
    [`https://localhost:${secure}`, /not trusted .* --insecure/],
    [secure, /expose https:/],
    [`https://localhost:${plain}`, /Try http:/],
  ]) {
    const expose = await launchExpose(gateway, target);
    expect(await statusAt(expose.url)).toBe(502);
    await expose.printed(cure);
  }
  expect(await textAt((await launchExpose(gateway, `https://localhost:${secure}`, '--insecure')).url)).toBe('hello');
});

test('header lines may end in a bare LF, and a server that drops a request is not taken for down', async () => {
  const server = createTcpServer((socket) =>
    socket
      .on('error', () => undefined)
      .once('data', (request) =>
        socket.end(request.includes('/drop') ? '' : 'HTTP/1.0 200 OK\nContent-Length: 2\n\nhi'),
      ),
  );
  const { url } = await launchExpose(await testGateway(), await listening(server));
  expect([await textAt(url), (await visit(`${url}/drop`)).error]).toEqual(['hi', 'target-failed']);
});

test('a POST never goes on a connection that has been idle for long', async () => {
  // As if its closing and the next request crossed on the way.
  const usedAt = new WeakMap();
  const server = createServer(({ socket }, response) => {
    if (Date.now() - usedAt.get(socket) > 200) return socket.destroy();
    usedAt.set(socket, Date.now());
    response.end();
  });
  const { url } = await launchExpose(await testGateway(), await listening(server));
  for (const method of ['GET', 'POST', 'POST', 'GET']) {
    expect(await statusAt(url, { method })).toBe(200);
    await sleep(400);
  }
});

test('HTTPS_PROXY is used for the gateway and never for the server, unless NO_PROXY names the gateway', async () => {
  const gateway = await gatewayWithTls({ domain: 'apps.test' });
  const asked = [];
  const proxy = createServer((request, response) => response.writeHead(502).end(`${asked.push(request.url)}`)).on(
    'connect',
    ({ url }, socket) => {
      asked.push(url);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      pipeline(socket, connect(gateway.httpsPort, '127.0.0.1'), socket, () => undefined);
    },
  );
  const address = `http://127.0.0.1:${await listening(proxy)}`;
  // To the system 0.0.0.0 is this machine, and to `expose` it is not.
  const host = `0.0.0.0:${gateway.httpsPort}`;
  const args = [await listening(createServer(hello)), '--gateway', `https://${host}`, '--key', ADMIN_KEY];
  const env = {
    https_proxy: undefined,
    no_proxy: undefined,
    HTTPS_PROXY: address,
    HTTP_PROXY: address,
    NODE_TLS_REJECT_UNAUTHORIZED: '0',
  };
  for (const [NO_PROXY, hosts] of [
    ['0.0.0.0', []],
    ['', [host]],
  ]) {
    const [url] = await startExpose(args, { ...env, NO_PROXY }).printed(/http\S+(?= →)/);
    expect([await textAt(url, { rejectUnauthorized: false }), [...new Set(asked)]]).toEqual(['hello', hosts]);
  }
});

test('each command has its own help with an example, and a slip gets a hint', async () => {
  for (const command of ['expose', 'kept', 'doctor', 'key', 'domain', 'import']) {
    const { stdout } = await cli([command, '--help']);
    expect(stdout).toMatch(
      new RegExp(`^Usage\\n  browseraccess ${command}.*Example\\n  browseraccess ${command} `, 's'),
    );
    expect(stdout).not.toContain('--log-level');
  }
  expect((await cli(['help', 'key'])).stdout).toContain('Example');
  expect((await cli(['help'])).stdout).toContain('Start the gateway');
  expect(await cli(['expsoe', '3000', '--name', 'a'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Did you mean "expose"?'),
  });
});

test('a 100 that nobody asked for is passed over, and a head that HTTP forbids ends only its own request', async () => {
  const replies = {
    '/continue': 'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi',
    '/hint': 'HTTP/1.1 103 Early Hints\r\nLink: \x01\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi',
    '/head': 'HTTP/1.1 200 OK\r\nLink: \x01\r\nContent-Length: 2\r\n\r\nhi',
  };
  const server = createTcpServer((socket) =>
    socket.on('error', () => undefined).on('data', (request) => socket.write(replies[`${request}`.split(' ')[1]])),
  );
  const { url } = await launchExpose(await testGateway(), await listening(server));
  expect((await visit(`${url}/head`)).error).toBe('target-failed');
  expect([await textAt(`${url}/hint`), await textAt(`${url}/continue`)]).toEqual(['hi', 'hi']);
});
