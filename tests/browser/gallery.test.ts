import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { open, statusAt, textAt, visit } from '../helpers/http.ts';
import { succeed } from '../helpers/processes.ts';
import { temporaryFolder, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openTab, openPage } = useTabs();
const MARKUP = '"><img src=x>#?';

async function shareHoliday(options) {
  const tab = await openTab(await testGateway());
  return tab
    .run(
      async (more, markup) => {
        const files = {
          'Day 1/notes.txt': 'notes',
          'Plan.pdf': 'pdf',
          '.secret': 'x',
          'Day 1/.git/config': 'x',
          'Plan.pdf^headers^': 'A: b',
          [`${markup}.txt`]: 'odd',
        };
        for (let index = 1; index <= 8; index++) {
          const pen = new OffscreenCanvas(1200, 800).getContext('2d');
          for (const [lightness, top] of [
            [70, 0],
            [35, 450],
          ])
            Object.assign(pen, { fillStyle: `hsl(${index * 40} 50% ${lightness}%)` }).fillRect(0, top, 1200, 800);
          files[`IMG_${index}.png`] = new File([await pen.canvas.convertToBlob()], 'a');
        }
        globalThis.got = [];
        const uploads = more.uploads && {
          to: async (name, body) => void got.push([name, await new Response(body).text()]),
          maxBytes: 1000,
        };
        return start({ fetch: lib.serveFiles({ ...files, 'clip.mp4': 'film' }, { ...more, uploads }) });
      },
      options,
      MARKUP,
    )
    .then((url) => ({ tab, url }));
}

test('a visitor browses, views one picture after another, and sends files back', async () => {
  const { tab, url } = await shareHoliday({ gallery: 'Holiday photos', zip: true, uploads: true });
  const page = await openPage(url);
  const text = () => page.evaluate('document.body.innerText').catch(() => '');
  await page.setViewport({ width: 380, height: 760 });
  expect(await text()).toMatch(
    /Holiday photos\s+1 folder and 11 files\s+Download all[^$]*IMG_1.png\s+[\d.]+ kB\s+\d+ \w+ 20\d\d/,
  );
  expect(await text()).toContain(MARKUP);
  await expect.poll(() => page.$eval('.tiles img', ({ naturalWidth }) => naturalWidth)).toBe(320);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(380);

  const folder = temporaryFolder();
  writeFileSync(`${folder}/small.txt`, 'hello');
  writeFileSync(`${folder}/large.txt`, Buffer.alloc(2000));
  await (await page.$('input')).uploadFile(`${folder}/small.txt`, `${folder}/large.txt`);
  await expect.poll(text).toMatch(/✓ small.txt\s+✗ large.txt was not sent. That is too large/);
  expect(await tab.run(() => got)).toEqual([['small.txt', 'hello']]);

  await Promise.all([page.waitForNavigation(), page.click('.tiles img')]);
  await page.keyboard.press('ArrowRight');
  await expect.poll(text).toMatch(/IMG_2.png[^$]*3 of 9/);
  await expect.poll(() => page.$eval('img', ({ naturalWidth }) => naturalWidth)).toBe(1200);
  await page.goto(`${url}/Day%201/`);
  await page.click('nav a');
  await expect.poll(text).toContain('Download all');
});

test('a ZIP has its exact length, and nothing hidden', async () => {
  const { url } = await shareHoliday({ zip: true });
  const file = `${temporaryFolder()}/all.zip`;
  const namesAt = async (path) => {
    const { bytes, headers } = await visit(`${url}${path}?zip`);
    expect(headers['content-length']).toBe(`${bytes.length}`);
    writeFileSync(file, bytes);
    await succeed('unzip', ['-t', file]);
    return (await succeed('unzip', ['-Z1', file]))
      .trim()
      .split('\n')
      .filter((name) => !name.startsWith('IMG'));
  };
  expect(await namesAt('/')).toEqual([`${MARKUP}.txt`, 'Plan.pdf', 'clip.mp4', 'Day 1/notes.txt']);
  for (let again = 0; again < 10; again++) expect(await namesAt('/Day%201/')).toEqual(['notes.txt']);
  expect(await statusAt(`${url}/Day%201/.git/?zip`)).toBe(404);
});

test('without the options there is none of it, and its script is not loaded', async () => {
  const { tab, url } = await shareHoliday({});
  expect([
    (await visit(`${url}/?zip`)).headers['content-type'],
    await statusAt(`${url}/a`, { method: 'PUT', body: 'x' }),
  ]).toEqual([expect.stringMatching(/html/), 404]);
  expect(
    await tab.run(() =>
      performance
        .getEntriesByType('resource')
        .map(({ name }) => name)
        .join(),
    ),
  ).toMatch(/^(?!.*sharing).*browseraccess.mjs/);
});

test('a share that is made while its script cannot be had works once that can', async () => {
  const gateway = await testGateway();
  let isDown = true;
  const relay = async ({ url }, response) => {
    const status = url.includes('sharing') && isDown ? 503 : 200;
    response.writeHead(status, { 'Content-Type': 'text/javascript' }).end(await textAt(gateway.url + url));
  };
  const tab = await openTab(gateway, {}, { '/browseraccess.mjs': relay, '/_ba/sharing.mjs': relay });
  const url = await tab.run(`async () => {
    const { serve, serveFiles } = await import('/browseraccess.mjs');
    return (await serve({ ...defaults, fetch: serveFiles({ 'a.txt': 'a' }, { gallery: true }) })).url;
  }`);
  isDown = false;
  expect(await statusAt(url)).toBe(200);
});

test('an upload that outgrows its room gets 413, whatever error its function makes of that', async () => {
  const { tab, url } = await shareHoliday({ uploads: true });
  const headers = { 'Transfer-Encoding': 'chunked', Connection: 'keep-alive' };
  expect(await statusAt(`${url}/a`, { method: 'PUT', headers, body: Buffer.alloc(2000) })).toBe(413);
  expect(await tab.run(() => [got, errors])).toEqual([[], []]);
});

test('50,000 files come a page at a time', async () => {
  const tab = await openTab(await testGateway());
  const url = await tab.run(() => {
    const blob = new Blob(['x']);
    return start({
      fetch: lib.serveFiles(Object.fromEntries(Array.from({ length: 50_000 }, (_, index) => [`${index}.jpg`, blob])), {
        gallery: true,
      }),
    });
  });
  const last = await textAt(`${url}/?page=999`);
  expect([last.match(/<li /g).length, last.includes('209 of 209'), last.includes('49999.jpg')]).toEqual([
    80,
    true,
    true,
  ]);
  expect((await visit(`${url}/7.jpg?thumbnail`)).headers['content-type']).toBe('image/svg+xml');
});

test('uploads to the shared folder itself overwrite nothing, stay inside, never run, and leave no broken file', async () => {
  const tab = await openTab(await testGateway());
  const url = await tab.run(async () => {
    globalThis.root = await navigator.storage.getDirectory();
    return start({ fetch: lib.serveFiles(root, { uploads: { to: root, maxBytes: 5e6 } }) });
  });
  const names = () => tab.run(async () => (await Array.fromAsync(root.keys())).sort());
  const put = (path, body = 'x') => textAt(`${url}/${path}`, { method: 'PUT', body });
  await Promise.all(['one', 'two'].map((body) => put('a.txt', body)));
  for (const path of ['index.html', 'x/..%2f..%2fup', 'a.txt%5Eheaders%5E', '.env', 'app.js.gz', 'pic.SVG', 'b.tar.gz'])
    await put(path);
  const stored = [
    '_.._up',
    'a (2).txt',
    'a.txt',
    'a.txt_headers_',
    'app.js.gz.download',
    'b.tar.gz',
    'env',
    'index.html.download',
    'pic.SVG.download',
  ];
  expect(await names()).toEqual(stored);
  expect([await textAt(`${url}/a.txt`), await textAt(`${url}/a%20(2).txt`)].sort()).toEqual(['one', 'two']);

  const { request } = open(`${url}/broken.jpg`, { method: 'PUT', headers: { 'Content-Length': 4e6 } });
  request.write(Buffer.alloc(1e6));
  await expect.poll(async () => (await names()).length).toBeGreaterThan(stored.length);
  expect(await textAt(url)).not.toMatch(/broken|part/);
  request.destroy();
  await expect.poll(names).toEqual(stored);
  expect(
    await statusAt(`${url}/endless`, {
      method: 'PUT',
      headers: { 'Transfer-Encoding': 'chunked', Connection: 'keep-alive' },
      body: Buffer.alloc(6e6),
    }),
  ).toBe(413);
  await expect.poll(names).toEqual(stored);
});
