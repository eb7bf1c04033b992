// One crowd against a gateway with the default settings and a cap on its memory, while a bystander keeps asking.
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { textAt } from '../helpers/http.ts';
import { CLI, launch } from '../helpers/processes.ts';
import { makeCertificate } from '../helpers/servers.ts';
import { CROWDS } from './crowd-kinds.ts';
import { createMemoryCap } from './memory-cap.ts';

const CAP_BYTES = 512 << 20;
const KEY = 'the-admin-key-of-the-soak';
const DIALLING_AT_ONCE = 50;
const STAY_MS = 4000;
const PATIENCE_MS = 10_000;
const BYSTANDER = '127.9.9.9';
const [HTTP_PORT, HTTPS_PORT] = [8080, 8443];

async function dial(version, localAddress) {
  const place = { host: '127.0.0.1', localAddress };
  const socket =
    version === '2'
      ? connectTls({ ...place, port: HTTPS_PORT, ALPNProtocols: ['h2'], rejectUnauthorized: false })
      : connect({ ...place, port: HTTP_PORT });
  socket.on('error', () => undefined);
  await once(socket, version === '2' ? 'secureConnect' : 'connect');
  return socket;
}

async function askSmall(version) {
  if (version !== '2') return textAt(`http://app.localhost:${HTTP_PORT}`, { localAddress: BYSTANDER });
  const socket = await dial(version, BYSTANDER);
  const session = connectHttp2('https://app.localhost', { createConnection: () => socket }).on(
    'error',
    () => undefined,
  );
  return text(session.request({ ':path': '/' })).finally(() => session.destroy());
}

async function standBy(version, signal) {
  const result = { asked: 0, unanswered: [], slowestMs: 0 };
  while (!signal.aborted) {
    const askedAt = performance.now();
    const late = sleep(PATIENCE_MS, 'no answer in time', { ref: false });
    const answer = await Promise.race([askSmall(version).catch(({ message }) => message), late]);
    result.asked++;
    result.slowestMs = Math.max(result.slowestMs, performance.now() - askedAt);
    if (answer !== 'small') result.unanswered.push(answer.trim());
    await sleep(50);
  }
  return result;
}

/** Resolves to how many members got all that they asked for, where they ask for something. */
async function gather({ kind, version, addresses, times }) {
  const [size, act] = CROWDS[kind][version];
  const [sockets, outcomes, leave] = [new Set(), [], Promise.withResolvers()];
  let started = 0;
  const keepDialling = async () => {
    while (started < size * times) {
      const index = started++ % addresses;
      const socket = await dial(version, `127.1.${index >> 8}.${index & 255}`).catch(() => undefined);
      if (!socket) continue;
      sockets.add(socket.on('close', () => sockets.delete(socket)));
      outcomes.push(act(socket, leave.promise));
    }
  };
  await Promise.all(Array.from({ length: DIALLING_AT_ONCE }, keepDialling));
  await sleep(STAY_MS);
  leave.resolve();
  const whole = (await Promise.all(outcomes)).filter(Boolean).length;
  for (const socket of sockets) socket.destroy();
  return { size: size * times, whole };
}

export async function soakCrowd(crowd) {
  const [folder, cap] = [mkdtempSync(join(tmpdir(), 'browseraccess-')), createMemoryCap(CAP_BYTES)];
  const { certFile, keyFile } = await makeCertificate(folder, ['apps.test', '*.apps.test']);
  const flags = [
    '--domain',
    'apps.test',
    '--admin-key',
    KEY,
    '--data-dir',
    folder,
    '--tls-cert',
    certFile,
    '--tls-key',
    keyFile,
  ];
  const gateway = launch(cap.wrapper[0], [...cap.wrapper.slice(1), process.execPath, CLI, ...flags]);
  let tab;
  try {
    await gateway.printed(/running at/);
    tab = launch(process.execPath, [join(import.meta.dirname, 'crowd-tab.ts'), `http://localhost:${HTTP_PORT}`, KEY]);
    await tab.printed(/serving/);
    const over = new AbortController();
    const [bystander, members] = await Promise.all([
      standBy(crowd.version, over.signal),
      gather(crowd).finally(() => over.abort()),
    ]);
    const isAlive = gateway.child.exitCode === null && gateway.child.signalCode === null;
    const peak = isAlive && /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${gateway.child.pid}/status`, 'utf8'))[1];
    const logLines = gateway.output.match(/"level":"(?:warn|error)"/g)?.length ?? 0;
    return { ...bystander, ...members, logLines, peakBytes: isAlive ? Number(peak) * 1024 : Infinity };
  } finally {
    await Promise.all([tab?.stop('SIGKILL'), gateway.stop('SIGKILL')]);
    cap.remove();
    rmSync(folder, { recursive: true });
  }
}
