import { mkdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { STREAM_CREDIT } from '../../client-lib/protocol/wire.ts';
import { countBlobReads } from '../helpers/blob-reads.ts';
import { driveConsole, savedCount } from '../helpers/console.ts';
import { jsonAt, statusAt, stream, textAt, visit } from '../helpers/http.ts';
import { ADMIN_KEY, temporaryFolder, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openPage } = useTabs();
const MARKUP = '<img src=x onerror=alert(1)>';

/** Under a domain, plain HTTP is no secure context, as on a home network. */
async function setUp(domain = 'apps.test') {
  const gateway = await testGateway({ domain, adminKey: ADMIN_KEY });
  const page = await openPage(`http://${domain}:${gateway.port}/#key=${ADMIN_KEY}`);
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message)).on('dialog', (dialog) => dialog.accept());
  onTestFinished(() => expect(complaints).toEqual([]));
  const [ui, folder] = [driveConsole(page), temporaryFolder()];
  mkdirSync(`${folder}/site/sub`, { recursive: true });
  writeFileSync(`${folder}/site/sub/a.txt`, 'a');
  writeFileSync(`${folder}/a.txt`, 'top');
  await ui.click('Share');
  const links = () => page.$$eval('.published a', (found) => found.map(({ textContent }) => textContent));
  async function newLink(act) {
    const before = await links();
    await act();
    await expect.poll(links).toHaveLength(before.length + 1);
    return (await links()).find((link) => !before.includes(link));
  }
  const pick = (label, ...paths) =>
    newLink(async () => (await ui.field(label)).uploadFile(...paths.map((path) => `${folder}/${path}`)));
  const wouldWarn = () => page.evaluate('!dispatchEvent(new Event("beforeunload", { cancelable: true }))');
  return { gateway, page, ui, folder, newLink, pick, wouldWarn };
}

test('a protected file: progress, one row for all ranges, and a change on disk', async () => {
  const { page, ui, folder, pick } = await setUp();
  writeFileSync(`${folder}/${MARKUP}`, '');
  truncateSync(`${folder}/${MARKUP}`, 100e6);
  await ui.fill('Password', 'pass');
  const [link, auth] = [await pick('Choose files', MARKUP), 'any:pass'];
  expect(await statusAt(link)).toBe(401);
  await page.evaluate(countBlobReads);
  const download = await stream(link, { auth });
  await expect.poll(ui.text).toMatch(/<img src=x onerror=alert\(1\)>\s+[\d.]+ MB of 100 MB/);
  expect(await page.evaluate('blobReads.firstSlices[0]')).toBeLessThanOrEqual(STREAM_CREDIT);
  await ui.expectAccessible();
  download.destroy();
  await ui.shows('Stopped at');
  for (const Range of ['bytes=50000000-', 'bytes=0-49999999']) await visit(link, { auth, headers: { Range } });
  await ui.shows('Sent, 100 MB');
  expect(await page.$$('.transfers li')).toHaveLength(1);

  writeFileSync(`${folder}/${MARKUP}`, 'edited');
  expect(await visit(link, { auth })).toMatchObject({ status: 409, text: expect.stringContaining('has changed') });
  await ui.shows('it has changed on disk');
  await (await ui.field('Give files')).uploadFile(`${folder}/${MARKUP}`);
  await expect.poll(() => textAt(link, { auth })).toBe('edited');
  await ui.click('Stop');
  await expect.poll(() => statusAt(link)).toBe(404);
});

test('each share has its own link, whether picked or dropped, and namesakes are both there', async () => {
  const { page, folder, newLink, pick } = await setUp();
  const session = await page.createCDPSession();
  const drop = (...names) =>
    newLink(async () => {
      const { x, y } = await (await page.$('.drop')).boundingBox();
      const data = { items: [], files: names.map((name) => `${folder}/${name}`), dragOperationsMask: 1 };
      for (const type of ['dragEnter', 'dragOver', 'drop'])
        await session.send('Input.dispatchDragEvent', { type, x: x + 20, y: y + 20, data });
    });
  const twins = await pick('Choose files', 'a.txt', 'site/sub/a.txt');
  const urls = [
    `${twins}/a.txt`,
    `${twins}/a%20(2).txt`,
    `${await pick('Choose a folder', 'site')}/sub/a.txt`,
    `${await drop('site')}/sub/a.txt`,
    `${await drop('site', 'a.txt')}/site/sub/a.txt`,
  ];
  expect(await Promise.all(urls.map((url) => textAt(url)))).toEqual(['top', 'a', 'a', 'a', 'a']);
  expect(await statusAt(urls[3].replace('sub/', '..%5c'))).toBe(404);
});

test('a share that is removed while it starts does not stay published', async () => {
  const { gateway, page, ui, folder, pick } = await setUp();
  await page.evaluate(() => {
    const { send } = WebSocket.prototype;
    const released = new Promise((resolve) => (globalThis.release = resolve));
    WebSocket.prototype.send = function (data) {
      globalThis.isHeld = true;
      const copy = structuredClone(data);
      released.then(() => send.call(this, copy));
    };
  });
  await ui.fill('Name in the link', 'removed');
  await (await ui.field('Choose files')).uploadFile(`${folder}/a.txt`);
  await page.waitForFunction('globalThis.isHeld');
  await ui.click('Remove');
  await page.evaluate('release()');
  await ui.fill('Name in the link', 'wanted');
  await pick('Choose files', 'a.txt');
  const headers = { Authorization: `Bearer ${ADMIN_KEY}` };
  await expect.poll(() => jsonAt(`${gateway.url}/_ba/admin/apps`, { headers })).toMatchObject([{ name: 'wanted' }]);
});

test('uploads wait in the browser, and after a reload the same protected link works once the files are given again', async () => {
  const { page, ui, folder, pick, wouldWarn } = await setUp();
  await ui.fill('Title', 'Holiday');
  await ui.fill('Password', 'pass');
  await ui.choose('Visitors may send', 'browser');
  const [link, auth] = [await pick('Choose a folder', 'site'), ':pass'];
  const body = Buffer.alloc(9e6, 'photo');
  expect(await statusAt(`${link}/back.jpg`, { method: 'PUT', body, auth })).toBe(201);
  await ui.shows('9 MB · Holiday');
  expect(await wouldWarn()).toBe(true);

  await expect.poll(() => savedCount(page, 'shares')).toBe(1);
  await page.reload();
  expect(await pick('Give a folder', 'site')).toBe(link);
  expect([await statusAt(link), await textAt(`${link}/sub/a.txt`, { auth })]).toEqual([401, 'a']);
  const session = await page.browser().target().createCDPSession();
  await session.send('Browser.setDownloadBehavior', { behavior: 'allow', downloadPath: folder });
  await ui.click('Save back.jpg');
  await expect.poll(() => readFileSync(`${folder}/back.jpg`).equals(body)).toBe(true);
  await ui.click('Save all');
  await expect.poll(() => readFileSync(`${folder}/received.zip`).indexOf(body)).toBeGreaterThan(0);

  // As another tab would, by deleting the file.
  await page.evaluate(`new Promise((resolve) => {
    indexedDB.open('browseraccess.received-parts').onsuccess = ({ target: { result } }) => {
      result.transaction('entries', 'readwrite').objectStore('entries').clear().onsuccess = () => resolve();
    };
  })`);
  await ui.click('Save back.jpg');
  await ui.shows("back.jpg is no longer in this browser's storage");
});

test('a folder handle comes back by itself, in one tab only, until its end', async () => {
  const { page, ui, newLink, wouldWarn } = await setUp('localhost');
  // No automation reaches the system's dialog. The private file system has real handles.
  await page.evaluate(`globalThis.showDirectoryPicker = async () => {
    const root = await navigator.storage.getDirectory();
    await new Blob(['kept']).stream().pipeTo(await (await root.getFileHandle('a.txt', { create: true })).createWritable());
    return root;
  }; undefined`);
  await (await ui.field('Ends')).evaluate((input) => Object.assign(input, { value: '2100-01-01T00:00' }) && undefined);
  const link = await newLink(() => ui.click('Choose a folder'));
  await ui.shows('2100');
  expect(await wouldWarn()).toBe(false);
  await expect.poll(() => savedCount(page, 'shares')).toBe(1);
  await page.reload();
  expect([await ui.link(), await textAt(`${link}/a.txt`)]).toEqual([link, 'kept']);
  const second = await openPage(page.url());
  await driveConsole(second).shows('is taken');
  await second.close();
  await page.evaluate('{ const { now } = Date; Date.now = () => now() + 100 * 365 * 864e5; } undefined');
  await expect.poll(() => statusAt(`${link}/a.txt`)).toBe(404);
});

test('a share that waits for leave to read its folder shows as protected, and says when that is refused', async () => {
  const { page, ui, newLink } = await setUp('localhost');
  await page.evaluate('globalThis.showDirectoryPicker = () => navigator.storage.getDirectory(); undefined');
  await ui.fill('Password', 'pass');
  const link = await newLink(() => ui.click('Choose a folder'));
  await expect.poll(() => savedCount(page, 'shares')).toBe(1);
  await page.evaluateOnNewDocument(`Object.assign(FileSystemHandle.prototype, {
    queryPermission: async () => 'prompt',
    requestPermission: async () => globalThis.answer ?? 'denied',
  })`);
  await page.reload();
  await ui.shows('· protected');
  expect(await ui.text()).not.toContain('did not let');
  await ui.click('Share again');
  await ui.shows('did not let this page use the folder');
  await page.evaluate('globalThis.answer = "granted"');
  await ui.click('Share again');
  expect([await ui.link(), await statusAt(link)]).toEqual([link, 401]);
  expect(await ui.text()).not.toContain('did not let');
});
