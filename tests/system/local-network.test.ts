// Headless Chromium denies a permission at once. Only one with a window leaves the prompt open.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { chromiumCommand, launchBrowser } from '../helpers/browser.ts';
import { textAt } from '../helpers/http.ts';
import { launch } from '../helpers/processes.ts';
import { ADMIN_KEY, listening, testGateway } from '../helpers/setup.ts';

/** Never accepts. Once two connections fill its backlog, the kernel drops the rest as a firewall would. */
const BLACK_HOLE = `
  const server = net.createServer().listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
    fs.writeSync(1, 'port ' + server.address().port + '\\n');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60000);
    process.exit();
  });`;

async function openPublicPage(gateway, { headless = false } = {}) {
  const library = await textAt(`${gateway.url}/browseraccess.mjs`);
  const port = await listening(
    createServer(({ url }, response) => {
      response.setHeader('Content-Type', url === '/' ? 'text/html' : 'text/javascript');
      response.end(url === '/' ? '' : library);
    }),
  );
  const screen = launch('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp']);
  onTestFinished(() => screen.stop());
  await expect.poll(() => screen.stdout).toMatch(/\d\n/);
  const origin = `http://public.test:${port}`;
  const browser = await launchBrowser('chromium', {
    headless,
    env: { ...process.env, DISPLAY: `:${screen.stdout.trim()}` },
    args: [
      ...(await chromiumCommand()).args,
      '--host-resolver-rules=MAP public.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
      `--ip-address-space-overrides=127.0.0.1:${port}=public`,
      `--unsafely-treat-insecure-origin-as-secure=${origin}`,
    ],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(origin);
  const serve = (url) =>
    page.evaluate(`import('/library.mjs')
      .then(({ serve }) => serve({ gateway: '${url}', key: '${ADMIN_KEY}', fetch: () => new Response('hi') }))
      .then(({ url }) => ({ url }), ({ code, message }) => ({ code, message }))`);
  return { browser, serve };
}

test('serve() waits while the prompt is open', async () => {
  const gateway = await testGateway({ adminKey: ADMIN_KEY });
  const { browser, serve } = await openPublicPage(gateway);
  const outcome = serve(gateway.url);
  expect(await Promise.race([outcome, sleep(23_000, 'waiting')])).toBe('waiting');
  const session = await browser.target().createCDPSession();
  await session.send('Browser.setPermission', { permission: { name: 'loopback-network' }, setting: 'granted' });
  expect(await textAt((await outcome).url)).toBe('hi');
});

test('a denial is named', async () => {
  const gateway = await testGateway({ adminKey: ADMIN_KEY });
  const { serve } = await openPublicPage(gateway, { headless: true });
  expect(await serve(gateway.url)).toEqual({
    code: 'unreachable',
    message: expect.stringContaining('denied local network access'),
  });
});

test('an address that drops connections still fails in about 15 s', async () => {
  const hole = launch(process.execPath, ['-e', BLACK_HOLE]);
  onTestFinished(() => hole.stop('SIGKILL'));
  const [, port] = await hole.printed(/port (\d+)/);
  for (let filled = 0; filled < 2; filled++) {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    await once(socket, 'connect');
  }
  const { serve } = await openPublicPage(await testGateway());
  const startedAt = Date.now();
  expect((await serve(`http://127.0.0.1:${port}`)).message).toMatch(/^No gateway answers/);
  expect((Date.now() - startedAt) / 1000).toSatisfy((seconds) => seconds > 14 && seconds < 19);
});
