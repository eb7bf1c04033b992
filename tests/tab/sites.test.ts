import { brotliCompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openTab } = useTabs();

async function siteOf(files, options = {}) {
  const bytes = Object.entries(files).map(([path, content]) => [path, [...Buffer.from(content)]]);
  const serve = (entries, more) =>
    start({
      fetch: lib.serveFiles(
        Object.fromEntries(entries.map(([path, list]) => [path, new Blob([Uint8Array.from(list)])])),
        more,
      ),
    });
  return (await openTab(await testGateway())).run(serve, bytes, options);
}

test('only UTF-8 is called UTF-8', async () => {
  const latin = (text) => Buffer.from(text, 'latin1');
  const files = {
    'old.html': latin('<meta charset="windows-1252"><p>Café'),
    'old.txt': latin('Café'),
    'new.html': '<p>Café',
    'ascii.html': '<meta charset=shift_jis>',
  };
  const url = await siteOf(files);
  const types = await Promise.all(
    Object.keys(files).map(async (name) => (await visit(`${url}/${name}`)).headers['content-type']),
  );
  expect(types).toEqual(['text/html', 'text/plain', 'text/html; charset=utf-8', 'text/html']);
});

test('paths are found as on static hosts', async () => {
  const files = { 'about.html': 'about', '404.html': 'lost', 'old/index.htm': 'old', 'index.html': 'app' };
  const url = await siteOf(files);
  expect([await textAt(`${url}/about`), await textAt(`${url}/old/`)]).toEqual(['about', 'old']);
  expect(await visit(`${url}/none`, { headers: { Range: 'bytes=0-1' } })).toMatchObject({ status: 404, text: 'lost' });
  const app = await siteOf(files, { fallback: true });
  expect([await textAt(`${app}/about`), await textAt(`${app}/none`)]).toEqual(['about', 'app']);
});

test('text is compressed for those who accept it, and ranges and validators stay right', async () => {
  const [text, br, gz] = ['a line of text\n'.repeat(200), brotliCompressSync('app'), gzipSync('app')];
  const url = await siteOf({
    'a.txt': text,
    'a.bin': text,
    'app.js': 'app',
    'app.js.br': br,
    'app.js.gz': gz,
    'logo.svgz': gz,
  });
  const get = (path, codings, more) => visit(url + path, { headers: { 'Accept-Encoding': codings, ...more } });
  const [packed, plain] = [await get('/a.txt', 'gzip, br'), await get('/a.txt', 'gzip;q=0')];
  expect([`${gunzipSync(packed.bytes)}`, plain.text, packed.headers.vary, plain.headers.vary]).toEqual([
    text,
    text,
    'Accept-Encoding',
    'Accept-Encoding',
  ]);
  const { etag } = packed.headers;
  expect([
    (await get('/a.txt', 'gzip', { 'If-None-Match': etag })).status,
    await statusAt(`${url}/a.txt`, { headers: { 'If-None-Match': etag } }),
  ]).toEqual([304, 200]);
  expect(await get('/a.txt', 'gzip', { Range: 'bytes=2-5' })).toMatchObject({ status: 206, text: 'line' });
  expect(await get('/a.txt', 'gzip', { Range: 'bytes=2-5', 'If-Range': etag })).toMatchObject({ status: 200, text });
  expect((await get('/a.bin', 'gzip')).text).toBe(text);

  expect(await get('/app.js', 'gzip, br')).toMatchObject({
    bytes: br,
    headers: { 'content-encoding': 'br', 'content-type': expect.stringMatching(/javascript/) },
  });
  expect([(await get('/app.js', 'gzip')).bytes, (await get('/app.js', 'identity')).text]).toEqual([gz, 'app']);
  expect((await get('/logo.svgz', 'gzip')).headers).toMatchObject({
    'content-encoding': 'gzip',
    'content-type': 'image/svg+xml',
  });
});
