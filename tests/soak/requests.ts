// Checksummed requests to a Chromium tab, while the proxy between tab and gateway misbehaves.
import { createHash, randomBytes } from 'node:crypto';
import { Agent } from 'node:http';
import { faultProxy } from '../helpers/fault-proxy.ts';
import { visit } from '../helpers/http.ts';
import { causeFaults, seeded } from './faults.ts';

const VISITORS = 64;
const WARM_UP = 4000;
const POOL = randomBytes(1 << 20);

/** Runs in the tab: counts the run, and echoes the body with its checksum. */
async function handler(request, { target }) {
  runs[target.slice(1)]++;
  const body = await request.arrayBuffer();
  const digest = btoa(String.fromCharCode(...new Uint8Array(await crypto.subtle.digest('SHA-1', body))));
  return new Response(body, { headers: { 'X-Checksum': `${target} ${digest}` } });
}

async function tabMemory(page) {
  const session = await page.createCDPSession();
  for (let pass = 0; pass < 3; pass++) await session.send('HeapProfiler.collectGarbage');
  const { usedSize, backingStorageSize = 0, embedderHeapUsedSize = 0 } = await session.send('Runtime.getHeapUsage');
  await session.detach();
  return usedSize + backingStorageSize + embedderHeapUsedSize;
}

export async function soakRequests({ gateway, page, transport, requests, seed }) {
  const proxy = await faultProxy(gateway.port);
  const name = await page.evaluate(`globalThis.runs = new Uint8Array(${WARM_UP + requests});
    lib.serve({ gateway: '${proxy.url}', transport: '${transport}', fetch: ${handler} }).then((app) => (globalThis.app = app).name)`);
  const [agent, random] = [new Agent({ keepAlive: true }), seeded(seed)];
  const result = { wrong: 0, failures: [] };
  let [started, done] = [0, 0];

  async function send(id) {
    const size = Math.floor(random() * (id % 200 === 0 ? 600_000 : 2000));
    const body = POOL.subarray(id % 1000, (id % 1000) + size);
    const reply = await visit(`http://${name}.localhost:${gateway.port}/${id}`, { method: 'POST', body, agent }).catch(
      () => undefined,
    );
    const checksum = `/${id} ${createHash('sha1').update(body).digest('base64')}`;
    if (reply?.status !== 200) result.failures.push(reply?.error ?? 'cut');
    else if (reply.headers['x-checksum'] !== checksum || !reply.bytes.equals(body)) result.wrong++;
    done++;
  }
  const sendUpTo = (end) =>
    Promise.all(
      Array.from({ length: VISITORS }, async () => {
        while (started < end) await send(started++);
      }),
    );
  const memory = async () => [(await gateway.memory()).live, await tabMemory(page)];

  await sendUpTo(WARM_UP);
  const before = await memory();
  const [faults] = await Promise.all([
    causeFaults(proxy, seeded(seed + 1), () => done, WARM_UP + requests),
    sendUpTo(WARM_UP + requests),
  ]);
  const after = await memory();
  const ranTwice = await page.evaluate('runs.filter((count) => count > 1).length');
  await page.evaluate('app.close()');
  agent.destroy();
  proxy.close();
  return { faults, ...result, ranTwice, gatewayGrowth: after[0] - before[0], tabGrowth: after[1] - before[1] };
}
