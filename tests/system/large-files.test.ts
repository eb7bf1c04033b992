import { createHash } from 'node:crypto';
import { closeSync, createReadStream, mkdirSync, openSync, truncateSync, writeFileSync, writeSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../helpers/browser.ts';
import { run, succeed } from '../helpers/processes.ts';
import { temporaryFolder, testGateway } from '../helpers/setup.ts';

/** Picks the folder in a real file input, and serves it. */
async function share(folder) {
  const gateway = await testGateway();
  const browser = await launchBrowser('chromium', { networkEnabled: false });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${gateway.url}/_ba/none`);
  await page.setContent('<input type="file" webkitdirectory>');
  await (await page.$('input')).uploadFile(folder);
  await page.waitForFunction('document.querySelector("input").files.length > 0');
  const url = await page.evaluate(`import('/browseraccess.mjs').then(async ({ serve, serveFiles }) => {
    const files = serveFiles(document.querySelector('input').files, { zip: true });
    globalThis.ranges = [];
    return (await serve({ fetch: (request, info) => (ranges.push(request.headers.get('range')), files(request, info)) })).url;
  })`);
  return { browser, page, url };
}

async function hashOf(file) {
  const hash = createHash('sha1');
  for await (const chunk of createReadStream(file, { highWaterMark: 1 << 20 })) hash.update(chunk);
  return hash.digest('hex');
}

test('curl resumes a download of 2 GiB, which the tab never holds', { timeout: 300_000 }, async () => {
  const folder = temporaryFolder();
  const [original, copy] = [`${folder}/site/big.bin`, `${folder}/copy`];
  mkdirSync(`${folder}/site`);
  writeFileSync(original, '');
  truncateSync(original, 2 ** 31);
  const file = openSync(original, 'r+');
  for (let place = 0; place < 2 ** 31; place += 9_999_991) writeSync(file, `${place}`, place);
  writeSync(file, 'end', 2 ** 31 + 100);
  closeSync(file);
  const { page, url } = await share(`${folder}/site`);

  await run('sh', ['-c', `curl -s --noproxy '*' ${url}/big.bin | head -c 300000000 > ${copy}`]);
  const session = await page.createCDPSession();
  const resuming = succeed('curl', ['-sSf', '--noproxy', '*', '-C', '-', '-o', copy, `${url}/big.bin`]);
  let [peak, isDone] = [0, false];
  resuming.finally(() => (isDone = true)).catch(() => undefined);
  while (!isDone) {
    await session.send('HeapProfiler.collectGarbage');
    peak = Math.max(peak, (await session.send('Runtime.getHeapUsage')).backingStorageSize);
    await Promise.race([resuming, new Promise((resolve) => setTimeout(resolve, 500))]);
  }
  await resuming;
  expect(await page.evaluate('ranges')).toEqual([null, 'bytes=300000000-']);
  expect(await hashOf(copy)).toBe(await hashOf(original));
  expect(peak).toBeLessThan(2 ** 31 / 16);
});

test('a ZIP of more than 4 GiB is valid, and the tab never holds it', { timeout: 400_000 }, async () => {
  const folder = temporaryFolder();
  mkdirSync(`${folder}/site`);
  writeFileSync(`${folder}/site/big.bin`, '');
  truncateSync(`${folder}/site/big.bin`, 2 ** 32 + 1000);
  writeFileSync(`${folder}/site/last.txt`, 'beyond 4 GiB');
  const { page, url } = await share(`${folder}/site`);
  const session = await page.createCDPSession();
  const heaps = [];
  const sample = () => session.send('HeapProfiler.collectGarbage').then(() => session.send('Runtime.getHeapUsage'));
  const timer = setInterval(() => heaps.push(sample()), 2000);
  const download = `curl -sSf --noproxy '*' '${url}/?zip' | dd of=${folder}/all.zip bs=64k iflag=fullblock conv=sparse status=none`;
  await succeed('bash', ['-o', 'pipefail', '-c', download]).finally(() => clearInterval(timer));
  expect(await succeed('unzip', ['-t', `${folder}/all.zip`])).toMatch(/big.bin +OK\n.*last.txt +OK/);
  const sizes = (await Promise.all(heaps)).map(({ backingStorageSize }) => backingStorageSize);
  expect([sizes.length > 0, Math.max(...sizes) < 2 ** 27]).toEqual([true, true]);
});

test('a video seeks', async () => {
  const folder = temporaryFolder();
  const source = ['-f', 'lavfi', '-i', 'testsrc=d=60:r=5:s=320x240,noise=alls=100:allf=t'];
  await succeed('ffmpeg', [
    ...source,
    '-c:v',
    'libvpx',
    '-deadline',
    'realtime',
    '-g',
    '5',
    '-qmax',
    '4',
    '-b:v',
    '50M',
    `${folder}/clip.webm`,
  ]);
  writeFileSync(`${folder}/index.html`, '<video src="clip.webm" preload="metadata"></video>');
  const { browser, page, url } = await share(folder);
  const viewer = await browser.newPage();
  await viewer.goto(url);
  await viewer.waitForFunction('document.querySelector("video").duration > 0');
  const seek = (video) =>
    new Promise((resolve) => {
      video.onseeked = () => resolve([video.currentTime, video.error]);
      video.currentTime = 50;
    });
  expect(await viewer.$eval('video', seek)).toEqual([50, null]);
  expect(await page.evaluate('ranges')).toContainEqual(expect.stringMatching(/^bytes=[1-9]\d{6,}-/));
});
