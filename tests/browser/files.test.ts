import { expect, test } from 'vitest';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openPage, openTab } = useTabs();

test('a directory handle is a web site, and edits show on the next request', async () => {
  const tab = await openTab(await testGateway());
  const url = await tab.run(async () => {
    const root = await navigator.storage.getDirectory();
    const assets = await root.getDirectoryHandle('my assets', { create: true });
    globalThis.save = async (name, text, folder = assets) => {
      const file = await (await folder.getFileHandle(name, { create: true })).createWritable();
      await file.write(text);
      await file.close();
    };
    await save(
      'index.html',
      '<link rel="stylesheet" href="my assets/é.css"><script type="module" src="my assets/a.mjs"></script>',
      root,
    );
    await save('e\u0301.css', 'html { color: rgb(1, 2, 3) }');
    await save('a.mjs', 'document.title = getComputedStyle(document.documentElement).color');
    return start({ fetch: lib.serveFiles(root) });
  });
  expect(await (await openPage(url)).title()).toBe('rgb(1, 2, 3)');
  const { etag } = (await visit(`${url}/my%20assets/a.mjs`)).headers;
  await tab.run(() => save('a.mjs', 'edited'));
  expect(await textAt(`${url}/my%20assets/a.mjs`, { headers: { 'If-None-Match': etag } })).toBe('edited');
  for (const path of ['/a%5C..%5Cb', '/%00', '/index.html/x', `/${'x'.repeat(5000)}`])
    expect(await statusAt(url + path)).toBe(404);
});

test('a listing shows names as text, and its links lead to them', async () => {
  const tab = await openTab(await testGateway());
  const files = ['<img src=x onerror="alert(1)">', "a&b'%#?.txt", 'B', 'javascript:x', 'x^^'];
  const url = await tab.run((names) => {
    const all = [...names, 'z/file', '.hidden', 'hidden^'];
    return start({ fetch: lib.serveFiles(Object.fromEntries(all.map((name) => [`<b>/${name}`, name]))) });
  }, files);
  const page = await openPage(`${url}/%3Cb%3E`);
  const links = await page.$$eval('ol > li > a', (found) => found.map((link) => [link.textContent, link.href]));
  expect([await page.$eval('h1', (title) => title.textContent), links.map(([text]) => text)]).toEqual([
    '/<b>/',
    ['z/', ...files.slice(0, -1), 'x^'],
  ]);
  expect(await Promise.all(links.slice(1).map(([, href]) => textAt(href)))).toEqual(files);
  const asXml = async () =>
    new DOMParser().parseFromString(await (await fetch('')).text(), 'application/xml').querySelector('parsererror');
  expect(await page.evaluate(asXml)).toBe(null);
});
