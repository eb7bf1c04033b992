// One large body up and back down at once, to a reader that keeps pausing.
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { open, textAt } from '../helpers/http.ts';

const residentBytes = (pid) => Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024;

export async function soakTransfer({ gateway, page, transport, megabytes }) {
  const url =
    await page.evaluate(`lib.serve({ transport: '${transport}', fetch: (request) => new Response(request.body ?? 'small') })
    .then((app) => (globalThis.app = app).url)`);
  const [sent, received] = [createHash('sha1'), createHash('sha1')];
  const block = randomBytes(1 << 20);
  const before = residentBytes(gateway.child.pid);
  let [peak, slowestMs, unpaused] = [before, 0, 0];

  const { request, response } = open(url, { method: 'POST' });
  const uploaded = pipeline(async function* () {
    for (let index = 0; index < megabytes; index++) {
      const chunk = Buffer.concat([Buffer.from(`${index}`), block], block.length);
      sent.update(chunk);
      yield chunk;
    }
  }, request);
  for await (const chunk of await response) {
    received.update(chunk);
    unpaused += chunk.length;
    if (unpaused < 32 << 20) continue;
    unpaused = 0;
    const askedAt = performance.now();
    await textAt(url);
    slowestMs = Math.max(slowestMs, performance.now() - askedAt);
    await sleep(200);
    peak = Math.max(peak, residentBytes(gateway.child.pid));
  }
  await uploaded;
  await page.evaluate('app.close()');
  return { isIntact: sent.digest('hex') === received.digest('hex'), residentGrowth: peak - before, slowestMs };
}
