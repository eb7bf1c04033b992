import { randomBytes } from 'node:crypto';
import { renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { STREAM_CREDIT } from '../../client-lib/protocol/wire.ts';
import { countBlobReads } from '../helpers/blob-reads.ts';
import { stream, visit } from '../helpers/http.ts';
import { temporaryFolder, testGateway } from '../helpers/setup.ts';
import { TAB, useTabs } from '../helpers/tabs.ts';

const { openTab } = useTabs();
const CONTENT = randomBytes(40e6);

/** In the tab, `file` is a file on disk. */
async function setUp() {
  const tab = await openTab(await testGateway());
  const path = `${temporaryFolder()}/file`;
  writeFileSync(path, CONTENT);
  if (TAB === 'node') {
    await tab.run(async (name) => void (globalThis.file = await process.getBuiltinModule('fs').openAsBlob(name)), path);
  } else {
    await tab.run(() => void (document.body.innerHTML = '<input type="file">'));
    await (await tab.page.$('input')).uploadFile(path);
    await tab.run(() => void (globalThis.file = document.querySelector('input').files[0]));
  }
  return { tab, path };
}

const WAYS = {
  serveFiles: () => start({ fetch: lib.serveFiles({ file }) }),
  Application: () => start({ handler: new lib.Application().registerFile('/file', file) }),
  Response: () => start({ fetch: () => new lib.Response(file) }),
  'a piped body': () =>
    start({ fetch: () => new lib.Response(new lib.Response(file).body.pipeThrough(new TransformStream())) }),
};

// Firefox gets one stream for the whole file, and itself reads little ahead.
test.skipIf(TAB === 'firefox').each(Object.keys(WAYS))('by %s, a file is read only as there is room', async (way) => {
  const { tab } = await setUp();
  const url = `${await tab.run(WAYS[way])}/file`;
  await tab.run(countBlobReads);
  const stalled = await Promise.all(Array.from({ length: 20 }, () => stream(url)));
  expect((await visit(url)).bytes.equals(CONTENT)).toBe(true);
  const firstSlices = await tab.run(() => blobReads.firstSlices);
  expect([firstSlices.length, Math.max(...firstSlices) <= STREAM_CREDIT]).toEqual([21, true]);
  await expect.poll(() => tab.run(() => blobReads.open)).toBeLessThanOrEqual(8);

  expect((await buffer(stalled[0])).equals(CONTENT)).toBe(true);
  for (const response of stalled) response.destroy();
  await expect.poll(() => tab.run(() => [blobReads.open, errors])).toEqual([0, []]);
});

const CHANGES = {
  shrinks: (path) => truncateSync(path, 1e6),
  vanishes: (path) => rmSync(path),
  'is replaced'(path) {
    writeFileSync(`${path}.new`, Buffer.alloc(CONTENT.length + 1));
    renameSync(`${path}.new`, path);
  },
};

test.each(Object.keys(CHANGES).flatMap((change) => ['Response', 'a piped body'].map((way) => [change, way])))(
  'a file that %s in mid-download, by %s, never arrives wrong',
  async (change, way) => {
    const { tab, path } = await setUp();
    const response = await stream(await tab.run(WAYS[way]));
    const chunks = response.iterator();
    const { value: first } = await chunks.next();
    CHANGES[change](path);
    const outcome = await buffer(chunks).then(
      (rest) => (Buffer.concat([first, rest]).equals(CONTENT) ? 'whole' : 'wrong'),
      () => 'cut',
    );
    // Firefox keeps the file open, and so still has the old one.
    expect(outcome).toBe(TAB === 'firefox' && change !== 'shrinks' ? 'whole' : 'cut');
  },
);

test('the body of a Response with a Blob can be used once, in any way', async () => {
  const tab = await openTab(await testGateway());
  const found = await tab.run(async () => {
    const [read, text, empty] = ['abc', 'abc', ''].map((content) => new lib.Response(new Blob([content])));
    const copy = read.clone();
    const { body } = read;
    const before = [body === read.body, read.bodyUsed];
    const reader = read.body.getReader({ mode: 'byob' });
    const sizes = [];
    for (let count = 0; count < 3; count++) sizes.push((await reader.read(new Uint8Array(2))).value.length);
    const after = [read.bodyUsed, await read.text().catch(({ name }) => name)];
    const texts = [await new Response(copy.body).text(), await text.text(), await new Response(empty.body).text()];
    return { before, sizes, after, texts };
  });
  expect(found).toEqual({
    before: [true, false],
    sizes: [2, 1, 0],
    after: [true, 'TypeError'],
    texts: ['abc', 'abc', ''],
  });
});
