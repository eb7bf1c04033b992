// Each of these answers /N with N bytes, from a process of its own.
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { chromiumCommand } from '../helpers/browser.ts';
import { freePort, launch, ROOT, succeed } from '../helpers/processes.ts';
import { startNginx, untilListening } from '../helpers/servers.ts';

const BODY_FOR = `const bodies = {}; const bodyFor = (path) => (bodies[path] ??= 'x'.repeat(path.slice(1)));`;

/** Runs `work`, and then stops all that it passed to `own`. */
export async function withPrograms(work) {
  const [programs, folders] = [[], []];
  const own = (program) => programs[programs.push(program) - 1];
  own.folder = () => folders[folders.push(mkdtempSync(join(tmpdir(), 'browseraccess-'))) - 1];
  try {
    return await work(own);
  } finally {
    for (const program of programs.toReversed()) await program.stop();
    for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  }
}

export const launchScript = (source) => launch(process.execPath, ['--input-type=module', '-e', source], { cwd: ROOT });

export async function startNode(own) {
  const server = own(
    launchScript(`import { createServer } from 'node:http'; ${BODY_FOR}
    const server = createServer({ keepAliveTimeout: 0 }, (request, response) => response.setHeader('Content-Type', 'text/plain').end(bodyFor(request.url)));
    server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }, () => console.log('port ' + server.address().port));`),
  );
  const [, port] = await server.printed(/port (\d+)\n/);
  return { name: 'bare Node', url: `http://127.0.0.1:${port}`, port };
}

/** With kept-alive upstream connections, and buffers that hold the largest reply in memory. Resolves to a plain and a secure one. */
export async function startNginxProxy(own, node, { certFile, keyFile }) {
  const [port, securePort] = [await freePort(), await freePort()];
  const config = `upstream node { server 127.0.0.1:${node.port}; keepalive 1024; keepalive_requests 100000000; }
    server { listen 127.0.0.1:${port} backlog=4096; listen 127.0.0.1:${securePort} ssl http2 backlog=4096;
      ssl_certificate ${certFile}; ssl_certificate_key ${keyFile}; ssl_protocols TLSv1.3;
      keepalive_requests 100000000; proxy_buffers 4 64k;
      location / { proxy_pass http://node; proxy_http_version 1.1; proxy_set_header Connection ""; } }`;
  own(await startNginx(own.folder(), port, config));
  return [
    { name: 'nginx', url: `http://127.0.0.1:${port}` },
    { name: 'nginx, HTTP/2', url: `https://localhost:${securePort}` },
  ];
}

/** A server of its own on loopback, which takes one throwaway key and allows nothing but this tunnel. */
export async function startSshTunnel(own, node) {
  const [folder, sshPort, port] = [own.folder(), await freePort(), await freePort()];
  for (const key of ['host', 'user']) await succeed('ssh-keygen', ['-t', 'ed25519', '-N', '', '-f', join(folder, key)]);
  const optionsOf = (...options) => options.flatMap((option) => ['-o', option]);
  const server = optionsOf(
    `ListenAddress 127.0.0.1:${sshPort}`,
    `HostKey ${folder}/host`,
    `AuthorizedKeysFile ${folder}/user.pub`,
    'AuthenticationMethods publickey',
    'AllowTcpForwarding remote',
    'MaxSessions 0',
    'StrictModes no',
    'PidFile none',
  );
  // As root, sshd insists on this folder, which its service would have made.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  await own(launch('sshd', ['-D', '-e', '-f', '/dev/null', ...server])).printed(/Server listening/);
  const client = optionsOf(`UserKnownHostsFile ${folder}/known`, 'StrictHostKeyChecking accept-new', 'BatchMode yes');
  const tunnel = ['-N', '-R', `127.0.0.1:${port}:127.0.0.1:${node.port}`, '-p', `${sshPort}`, '127.0.0.1'];
  await untilListening(port, own(launch('ssh', ['-F', 'none', '-i', `${folder}/user`, ...client, ...tunnel])));
  return { name: 'ssh -R', url: `http://127.0.0.1:${port}` };
}

export async function startPipenet(own, node) {
  const [port, tunnelPort] = [await freePort(), await freePort()];
  await own(
    launchScript(`import { createServer } from 'pipenet/server';
    const server = createServer({ domains: ['localhost'], tunnelPort: ${tunnelPort} });
    await server.tunnelServer.listen(${tunnelPort}, '127.0.0.1');
    server.listen({ port: ${port}, host: '127.0.0.1', backlog: 4096 }, () => console.log('ready'));`),
  ).printed(/ready/);
  const client = own(
    launchScript(`import { pipenet } from 'pipenet';
    let tunnel;
    for await (const line of process.stdin) {
      tunnel?.close();
      tunnel = await pipenet({ port: ${node.port}, localHost: '127.0.0.1', host: 'http://localhost:${port}', subdomain: String(line) });
      console.log('ready ' + line);
    }`),
  );
  let runs = 0;
  return {
    name: 'pipenet',
    /** The requests that wrk abandons at the end of a run can leave a tunnel stuck, so each run gets a new one. */
    async freshUrl() {
      const name = `bench${++runs}`;
      client.child.stdin.write(name);
      await client.printed(new RegExp(`ready ${name}\\n`));
      return `http://${name}.localhost:${port}`;
    },
  };
}

export async function startExpose(own, node, gateway, { main }) {
  const expose = own(launch(process.execPath, [main, 'expose', node.url, '--gateway', gateway.url]));
  const [url] = await expose.printed(/http:\S+(?= )/);
  // It goes on printing a line for each request, which nobody needs to keep.
  expose.child.stdout.removeAllListeners('data').resume();
  return { name: 'expose', url };
}

const HANDLERS = `${BODY_FOR}
  const block = new Uint8Array(1 << 20);
  const handlers = {
    classic: { handler(request, response) {
      response.setHeader('Content-Type', 'text/plain');
      response.bodyText = bodyFor(request.url);
      response.send();
    } },
    fetch: { fetch: (request, { target }) =>
      new Response(target === '/endless' ? new ReadableStream({ pull: (body) => body.enqueue(block) }) : bodyFor(target)) },
  };`;

/**
 * Serves apps from one page of a Chromium that has no debugger attached, since that taxes every message.
 * Each of `apps` has `style` and the options of serve(). The library is that of `gateway`. Resolves to their names.
 */
export async function startTab(own, gateway, apps, { hasGlobals = false } = {}) {
  const globals = hasGlobals ? `import '${gateway.url}/_ba/globals.mjs';` : '';
  const page = `<script type="module">${globals} import { serve } from '${gateway.url}/browseraccess.mjs'; ${HANDLERS}
    const names = [];
    for (const { style, ...app } of ${JSON.stringify(apps)}) names.push((await serve({ ...app, ...handlers[style] })).name);
    fetch('/', { method: 'POST', body: JSON.stringify(names) });</script>`;
  const server = createServer(async (request, response) => {
    if (request.method === 'POST') server.emit('names', JSON.parse(await text(request)));
    response.writeHead(200, { 'Content-Type': 'text/html', Connection: 'close' }).end(page);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const { executablePath, args } = await chromiumCommand();
  const plain = [
    '--headless',
    '--no-first-run',
    '--disable-gpu',
    '--no-proxy-server',
    `--user-data-dir=${own.folder()}`,
  ];
  const offline = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost';
  own(launch(executablePath, [...args, ...plain, offline, `http://localhost:${server.address().port}`]));
  const [names] = await once(server, 'names', { signal: AbortSignal.timeout(30_000) });
  return names;
}

export const appUrl = (gateway, name) => `http://${name}.localhost:${gateway.port}`;
