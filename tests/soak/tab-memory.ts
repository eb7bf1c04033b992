// What stalled downloads of one file on disk cost the Chromium that shares it.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchBrowser } from '../helpers/browser.ts';
import { stream } from '../helpers/http.ts';
import { launchGateway } from '../helpers/processes.ts';

const FILE_BYTES = 50e6;
const SAMPLE_MS = 250;
const MAX_SAMPLES = 1200;

async function shareByCode(page, gateway, file, options) {
  await page.goto(`${gateway.url}/_ba/none`);
  await page.setContent('<input type="file">');
  await (await page.$('input')).uploadFile(file);
  return page.evaluate(`import('/browseraccess.mjs').then(async (lib) => {
    const { files } = document.querySelector('input');
    return (await lib.serve(${options})).url + '/' + files[0].name;
  })`);
}

/** Each shares a file from the page, and resolves to its URL. */
export const WAYS_TO_SHARE = {
  serveFiles: (...where) => shareByCode(...where, '{ fetch: lib.serveFiles(files) }'),
  'a piped body': (...where) =>
    shareByCode(
      ...where,
      '{ fetch: () => new lib.Response(new lib.Response(files[0]).body.pipeThrough(new TransformStream())) }',
    ),
  async Share(page, gateway, file) {
    await page.goto(gateway.url);
    await (await page.waitForSelector('[role=tab]::-p-text(Share)')).click();
    await (await page.$('input[type=file]')).uploadFile(file);
    return (await page.waitForSelector('.published a')).evaluate((link) => link.textContent);
  },
};

/** Of all its processes, with shared pages counted once. Mapped files are left out: their share moves with other browsers. */
async function usageOf(session) {
  const usage = { bytes: 0, seconds: 0 };
  for (const { id, cpuTime } of (await session.send('SystemInfo.getProcessInfo')).processInfo) {
    usage.seconds += cpuTime;
    try {
      const sizes = readFileSync(`/proc/${id}/smaps_rollup`, 'utf8').matchAll(/^Pss_(?:Anon|Shmem):\s+(\d+)/gm);
      for (const [, kibibytes] of sizes) usage.bytes += kibibytes * 1024;
    } catch {
      // It has just ended.
    }
  }
  return usage;
}

/** Samples until the browser has had next to nothing to do for two seconds. */
async function watchUntilQuiet(session) {
  const samples = [];
  const isQuiet = () => samples.length > 8 && samples.at(-1).seconds - samples.at(-9).seconds < 0.1;
  while (!isQuiet() && samples.length < MAX_SAMPLES) {
    samples.push(await usageOf(session));
    await sleep(SAMPLE_MS);
  }
  return { peak: Math.max(...samples.map(({ bytes }) => bytes)), last: samples.at(-1).bytes };
}

async function timeDownload(url) {
  const startedAt = performance.now();
  await finished((await stream(url)).resume());
  return performance.now() - startedAt;
}

/** The growths are in bytes over the idle browser. `aloneMs` and `amidMs` time one download before and among the stalled. */
export async function soakTabMemory({ way, downloads = 1000 }) {
  const folder = mkdtempSync(join(tmpdir(), 'browseraccess-'));
  const file = join(folder, 'large.bin');
  writeFileSync(file, Buffer.alloc(FILE_BYTES, 'large'));
  const gateway = await launchGateway(['--data-dir', folder]);
  const browser = await launchBrowser('chromium', { networkEnabled: false });
  const responses = [];
  try {
    const url = await WAYS_TO_SHARE[way](await browser.newPage(), gateway, file);
    const session = await browser.target().createCDPSession();
    const idleBytes = (await watchUntilQuiet(session)).last;
    const aloneMs = await timeDownload(url);
    const stall = async () => responses.push((await stream(url)).on('error', () => undefined));
    const [{ peak, last }] = await Promise.all([watchUntilQuiet(session), ...Array.from({ length: downloads }, stall)]);
    const stalled = responses.filter(({ statusCode, destroyed }) => statusCode === 200 && !destroyed).length;
    const amidMs = await timeDownload(url);
    return { stalled, idleBytes, peakGrowth: peak - idleBytes, settledGrowth: last - idleBytes, aloneMs, amidMs };
  } finally {
    for (const response of responses) response.destroy();
    await Promise.all([browser.close(), gateway.stop()]);
    rmSync(folder, { recursive: true });
  }
}
