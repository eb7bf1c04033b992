// Servers that know nothing of BrowserAccess, behind `expose`, under a domain that is not localhost.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server } from 'socket.io';
import { expect, onTestFinished, test } from 'vitest';
import { stopLater } from '../helpers/cluster.ts';
import { codeIn } from '../helpers/docs.ts';
import { launchExpose } from '../helpers/expose.ts';
import { statusAt } from '../helpers/http.ts';
import { freePort, launch } from '../helpers/processes.ts';
import { startNginx, untilListening } from '../helpers/servers.ts';
import { ADMIN_KEY, listening, temporaryFolder, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openPage } = useTabs({}, { kind: 'chromium' });
const shows = (page, text) =>
  expect.poll(() => page.evaluate('document.body.innerText').catch(() => '')).toContain(text);

/** A page can show before it listens for edits, so the file is saved again until one arrives. */
async function showsEdit(page, save, text) {
  let saves = 0;
  const textAfterSaving = () => {
    if (saves++ % 30 === 0) save(`// ${saves}`);
    return page.evaluate('document.body.innerText').catch(() => '');
  };
  await expect.poll(textAfterSaving).toContain(text);
}

async function publish(port, ...flags) {
  const gateway = await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY });
  return (await launchExpose(gateway, port, '--key', ADMIN_KEY, ...flags)).url;
}

/** Runs a program in a project of these files, which is below this folder so that it finds the packages. */
async function runProject(files, program, ...args) {
  const [cwd, port] = [mkdtempSync(join(import.meta.dirname, 'project-')), await freePort()];
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true, maxRetries: 5 }));
  const write = (path, text) => {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  };
  for (const [path, text] of Object.entries(files)) write(path, text);
  const main = join(import.meta.dirname, 'node_modules', '.bin', program);
  // Next would ask the registry for its latest version, and report its use.
  const offline = {
    NEXT_TELEMETRY_DISABLED: '1',
    NODE_USE_ENV_PROXY: '1',
    HTTPS_PROXY: 'http://127.0.0.1:9',
    https_proxy: undefined,
  };
  const env = { ...offline, NODE_ENV: 'development' };
  await untilListening(
    port,
    stopLater(launch(process.execPath, [main, ...args, '--port', `${port}`], { cwd, env }), 'SIGTERM'),
  );
  return { port, write };
}

test("Vite, by the manual's recipe: an edit shows", async () => {
  const show = (text) => `document.body.textContent = '${text}'`;
  const files = { 'index.html': '<body><script type="module" src="/main.js"></script>', 'main.js': show('first') };
  const { port, write } = await runProject(files, 'vite', '--host', '127.0.0.1');
  const flags = codeIn('docs/recipes.md', 'A dev server').trim().split(' ').slice(3);
  const page = await openPage(await publish(port, ...flags));
  await page.type('[name=password]', `${flags.at(-1)}\n`);
  await shows(page, 'first');
  await showsEdit(page, (mark) => write('main.js', show('second') + mark), 'second');
});

test('Next: it hydrates, a Server Action runs, and an edit shows', async () => {
  const pageOf = (text) => `'use client';
    import { useEffect, useState } from 'react';
    import { act } from './act';
    export default function Page() {
      const [said, say] = useState();
      useEffect(() => void act().then(say), []);
      return <p>${text} {said}</p>;
    }`;
  const files = {
    'app/layout.js': 'export default function Layout({ children }) { return <html><body>{children}</body></html>; }',
    'app/act.js': "'use server'; export async function act() { return 'from the server'; }",
    'app/page.js': pageOf('first'),
    'next.config.js': `export default { turbopack: { root: ${JSON.stringify(import.meta.dirname)} } };`,
  };
  const { port, write } = await runProject(files, 'next', 'dev', '--hostname', '127.0.0.1');
  const url = await publish(port);
  await expect.poll(() => statusAt(url)).toBe(200);
  const page = await openPage(url);
  await shows(page, 'first from the server');
  await showsEdit(page, (mark) => write('app/page.js', pageOf('second') + mark), 'second from the server');
});

test('webpack-dev-server: an edit shows', async () => {
  const show = (text) => `document.body.textContent = '${text}'`;
  const files = {
    'public/index.html': '<body><script src="/main.js"></script>',
    'src/index.js': show('first'),
    'webpack.config.js':
      "export default { mode: 'development', devServer: { client: { webSocketURL: 'auto://0.0.0.0:0/ws' } } };",
  };
  const { port, write } = await runProject(files, 'webpack', 'serve', '--host', '127.0.0.1');
  const page = await openPage(await publish(port));
  await shows(page, 'first');
  await showsEdit(page, (mark) => write('src/index.js', show('second') + mark), 'second');
});

test('nginx: a redirect and a cookie name the app, and a short idle limit loses no POST', async () => {
  const [folder, port] = [temporaryFolder(), await freePort()];
  mkdirSync(`${folder}/docs`);
  writeFileSync(`${folder}/docs/index.html`, 'the manual');
  const server = `server { listen 127.0.0.1:${port}; root ${folder}; keepalive_timeout 200ms;
    add_header Set-Cookie "seen=1; Domain=$host; Path=/"; location /post { return 204; } }`;
  stopLater(await startNginx(folder, port, `types { text/html html; } ${server}`), 'SIGTERM');
  const url = await publish(port);
  const page = await openPage(`${url}/docs`);
  await shows(page, 'the manual');
  expect([page.url(), await page.evaluate('document.cookie')]).toEqual([`${url}/docs/`, 'seen=1']);

  const statuses = [];
  for (let round = 0; round < 45; round++) {
    statuses.push(
      ...(await Promise.all(Array.from({ length: 10 }, () => statusAt(`${url}/post`, { method: 'POST', body: 'x' })))),
    );
    await sleep(178 + round / 2);
  }
  expect(statuses).toEqual(Array(450).fill(204));
});

test('socket.io: a message goes there and back, after the upgrade to a WebSocket', async () => {
  const html = `<body><script src="/socket.io/socket.io.js"></script><script>
    const socket = io();
    socket.io.engine.on('upgrade', () => socket.emit('hello', 'the page', (answer) => document.body.append(answer)));
  </script>`;
  const server = createServer((_, response) => response.setHeader('Content-Type', 'text/html').end(html));
  const io = new Server(server).on('connection', (socket) =>
    socket.on('hello', (name, answer) => answer(`${name} on ${socket.conn.transport.name}`)),
  );
  onTestFinished(() => io.disconnectSockets(true));
  await shows(await openPage(await publish(await listening(server))), 'the page on websocket');
});
