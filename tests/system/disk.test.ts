import { readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { visit } from '../helpers/http.ts';
import { cli, succeed } from '../helpers/processes.ts';
import { ADMIN_KEY, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';

test.each([
  ['full', /ENOSPC/, (folder) => expect(() => writeFileSync(`${folder}/filler`, Buffer.alloc(1 << 20))).toThrow()],
  ['read-only', /EROFS/, (folder) => succeed('mount', ['-o', 'remount,ro', folder])],
])('a %s disk gives an error, and leaves the state whole', async (_, reason, spoil) => {
  const dataDir = temporaryFolder();
  await succeed('mount', ['-t', 'tmpfs', '-o', 'size=64k', 'tmpfs', dataDir]);
  onTestFinished(() => succeed('umount', ['-l', dataDir]));
  const key = (await cli(['key', 'create', '--data-dir', dataDir])).stdout.trim();
  const before = readFileSync(`${dataDir}/keys.json`, 'utf8');
  await spoil(dataDir);

  expect(await cli(['key', 'create', '--data-dir', dataDir])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(reason),
  });
  const gateway = await testGateway({ dataDir, adminKey: ADMIN_KEY });
  const reply = await visit(`${gateway.url}/_ba/admin/keys`, {
    method: 'POST',
    headers: { Authorization: `Bearer ${ADMIN_KEY}` },
  });
  expect(reply).toMatchObject({ status: 503, text: expect.stringMatching(reason) });
  expect(readFileSync(`${dataDir}/keys.json`, 'utf8')).toBe(before);
  expect((await testApp(gateway, { key })).state).toBe('online');
});
