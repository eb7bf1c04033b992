// Webhooks to a kept name, while the gateway and the app are killed again and again.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { jsonAt, visit } from '../helpers/http.ts';
import { CLI, launch, launchGateway } from '../helpers/processes.ts';
import { seeded } from './faults.ts';

const SEND_EVERY_MS = 10;
const DRAIN_SECONDS = 180;

const bodyOf = (id) => `${id},`.repeat(1 + ((id * 7919) % 5000));

export async function soakKept({ events, seed }) {
  const dataDir = mkdtempSync(join(tmpdir(), 'browseraccess-'));
  const [acknowledged, arrivals, random] = [[], new Map(), seeded(seed)];
  let [sent, wrong, isOver] = [0, 0, false];
  const server = createServer(async (request, response) => {
    const [id, body] = [Number(request.url.slice(1)), await text(request).catch(() => undefined)];
    if (body === bodyOf(id)) arrivals.set(id, (arrivals.get(id) ?? 0) + 1);
    else if (body !== undefined) wrong++;
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  let gateway = await launchGateway(['--data-dir', dataDir]);
  const flags = [
    `${server.address().port}`,
    '--name',
    'hooks',
    '--keep',
    '--if-taken',
    'wait',
    '--gateway',
    gateway.url,
  ];
  const startApp = () => launch(process.execPath, [CLI, 'expose', ...flags]);
  let app = startApp();
  await app.printed(/→/);

  const send = async (id) => {
    const options = { method: 'POST', body: bodyOf(id) };
    const reply = await visit(`http://hooks.localhost:${gateway.port}/${id}`, options).catch(() => undefined);
    if (reply?.status < 300) acknowledged.push(id);
  };
  // Senders do not wait for each other, or few would be under way at a kill.
  const keepSending = async () => {
    const requests = [];
    for (; !isOver; await sleep(SEND_EVERY_MS)) requests.push(send(sent++));
    await Promise.all(requests);
  };
  const sending = keepSending();
  try {
    for (let index = 0; index < events; index++) {
      await sleep(500 + random() * 1500);
      await (index % 2 ? app : gateway).stop('SIGKILL');
      if (index % 2) app = startApp();
      else gateway = await launchGateway(['--data-dir', dataDir, '--port', `${gateway.port}`]);
    }
    isOver = true;
    await sending;
    for (let second = 0; second < DRAIN_SECONDS && (await jsonAt(`${gateway.url}/_ba/kept`))[0].owed > 0; second++)
      await sleep(1000);
  } finally {
    isOver = true;
    await Promise.all([sending, app.stop(), gateway.stop()]);
    server.close();
    rmSync(dataDir, { recursive: true });
  }
  const repeated = [...arrivals.values()].filter((times) => times > 1).length;
  return {
    acknowledged: acknowledged.length,
    lost: acknowledged.filter((id) => !arrivals.has(id)).length,
    wrong,
    repeated,
  };
}
