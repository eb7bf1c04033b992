// npm run soak -- [--requests N] [--megabytes N] [--seed N] [--events N] [--downloads N] [--crowds PATTERN]. It fails if any target is missed.

import { spawnSync } from 'node:child_process';
import { parseArgs } from 'node:util';
import { launchBrowser } from '../helpers/browser.ts';
import { launchProbedGateway } from '../helpers/processes.ts';
import { soakKept } from './kept.ts';
import { soakNames } from './names.ts';
import { inMiB, MiB, report } from './report.ts';
import { soakRequests } from './requests.ts';
import { soakTabMemory, WAYS_TO_SHARE } from './tab-memory.ts';
import { soakTransfer } from './transfer.ts';

/** Compiled code and pooled buffers account for about this much, however many requests there are. */
const STEADY_BYTES = 3 * MiB;
const TRANSFER_BYTES = 64 * MiB;
const SHARER_BYTES = 300e6;

const defaults = { requests: 100_000, megabytes: 1024, seed: 1, events: 40, downloads: 1000, crowds: '.' };
const options = Object.fromEntries(
  Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: `${value}` }]),
);
const { values } = parseArgs({ options });
const [requests, megabytes, seed, events, downloads] = [
  values.requests,
  values.megabytes,
  values.seed,
  values.events,
  values.downloads,
].map(Number);

async function withTab(kind, transport, flags, work) {
  const gateway = await launchProbedGateway(flags);
  const browser = await launchBrowser(kind, { networkEnabled: false });
  try {
    const page = await browser.newPage();
    await page.goto(`${gateway.url}/_ba/none`);
    await page.evaluate(`import('/browseraccess.mjs').then((lib) => { globalThis.lib = lib; })`);
    return await work({ gateway, page, transport, requests: Math.ceil(requests / 2), megabytes, seed });
  } finally {
    await Promise.all([browser.close(), gateway.stop()]);
  }
}

for (const transport of ['websocket', 'long-poll']) {
  const { faults, wrong, ranTwice, failures, gatewayGrowth, tabGrowth } = await withTab(
    'chromium',
    transport,
    ['--heartbeat', '1'],
    soakRequests,
  );
  const counts = Object.entries(faults).map(([kind, count]) => `${count} ${kind}`);
  report(
    wrong + ranTwice + failures.length === 0,
    `${transport}, ${requests / 2} requests (${counts.join(', ')}): ${wrong} wrong, ${ranTwice} run twice, ${failures.length} failed ${[...new Set(failures)]}`,
  );
  report(
    Math.max(gatewayGrowth, tabGrowth) < STEADY_BYTES,
    `${transport}: the gateway grew by ${inMiB(gatewayGrowth)}, the tab by ${inMiB(tabGrowth)}`,
  );

  for (const kind of ['chromium', 'firefox']) {
    const { isIntact, residentGrowth, slowestMs } = await withTab(kind, transport, [], soakTransfer);
    const figures = `resident memory grew by ${inMiB(residentGrowth)}; another request took at most ${Math.round(slowestMs)} ms`;
    report(
      isIntact && residentGrowth < TRANSFER_BYTES,
      `${transport}, ${kind}, ${megabytes} MiB each way: ${isIntact ? 'intact' : 'DAMAGED'}; ${figures}`,
    );
  }
}

for (const transport of events > 0 ? ['websocket', 'long-poll'] : []) {
  const { counts, outcomes, ranTwice } = await soakNames({ transport, events, seed });
  const listed = (tally) => [...tally].map(([kind, count]) => `${count} ${kind}`).join(', ');
  const isWhole = ranTwice === 0 && outcomes.has('answered') && !outcomes.has('no-such-app') && !outcomes.has('wrong');
  report(isWhole, `${transport}, one name (${listed(counts)}): ${listed(outcomes)}; ${ranTwice} run twice`);
}

if (events > 0) {
  const { acknowledged, lost, wrong, repeated } = await soakKept({ events, seed });
  report(
    acknowledged > 0 && lost + wrong === 0,
    `kept, ${events} kills: ${acknowledged} acknowledged, ${lost} lost, ${wrong} wrong, ${repeated} delivered again`,
  );
}

for (const way of downloads > 0 ? Object.keys(WAYS_TO_SHARE) : []) {
  const { stalled, peakGrowth } = await soakTabMemory({ way, downloads });
  report(
    stalled === downloads && peakGrowth < SHARER_BYTES,
    `${way}, ${stalled} stalled downloads: Chromium grew by ${inMiB(peakGrowth)}`,
  );
}

const crowds = spawnSync(process.execPath, [`${import.meta.dirname}/crowds.ts`, values.crowds], { stdio: 'inherit' });
if (crowds.status !== 0) process.exitCode = 1;
