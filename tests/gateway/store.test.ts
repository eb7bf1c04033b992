import { existsSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Keys } from '../../gateway/access/keys.ts';
import { FileStore } from '../../gateway/store/file-store.ts';
import { cli, launch, ROOT } from '../helpers/processes.ts';
import { ADMIN_KEY, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';

test.each([
  ['', /not JSON/],
  ['{"version":1,"keys":[{', /not JSON/],
  ['{"keys":[]}', /no version/],
  ['{"version":2,"keys":[]}', /newer BrowserAccess/],
  ['{"version":1,"keys":[{}]}', /keys\.0\.id/],
])('a keys file of %j stops the start and is left alone', async (text, message) => {
  const dataDir = temporaryFolder();
  writeFileSync(`${dataDir}/keys.json`, text);
  await expect(testGateway({ dataDir, domain: 'apps.test' })).rejects.toThrow(message);
  expect((await cli(['key', 'create', '--data-dir', dataDir])).code).toBe(1);
  expect(readFileSync(`${dataDir}/keys.json`, 'utf8')).toBe(text);
});

test('a keys file of version 1 opens', async () => {
  const dataDir = temporaryFolder();
  const hash = '2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b';
  const key = {
    id: 'a1',
    hash,
    label: '',
    names: ['x-*'],
    origins: [],
    reserved: ['home'],
    maxApps: 2,
    createdAt: '2026-01-01T00:00:00.000Z',
  };
  writeFileSync(`${dataDir}/keys.json`, JSON.stringify({ version: 1, keys: [key] }));
  const gateway = await testGateway({ dataDir, adminKey: ADMIN_KEY });
  expect((await testApp(gateway, { key: 'secret', name: 'home' })).name).toBe('home');
});

test('writers at once lose nothing, and the file is private', async () => {
  const folder = `${temporaryFolder()}/new`;
  await Promise.all(Array.from({ length: 6 }, () => cli(['key', 'create', '--data-dir', folder])));
  expect(await new Keys(new FileStore(folder)).list()).toHaveLength(6);
  expect([statSync(folder).mode & 0o777, statSync(`${folder}/keys.json`).mode & 0o777]).toEqual([0o700, 0o600]);
});

test('kill -9 in mid-write loses no key that was handed out', async () => {
  const folder = temporaryFolder();
  const script = `
    import { Keys } from './dist/gateway/access/keys.js';
    import { FileStore } from './dist/gateway/store/file-store.js';
    const keys = new Keys(new FileStore(process.argv[1]));
    for (let n = 0; n < 1000; n++) console.log((await keys.create({ label: '', names: [], origins: [], reserved: [] })).id);`;
  for (let round = 1; round <= 6; round++) {
    const writer = launch(process.execPath, ['--input-type=module', '-e', script, folder], { cwd: ROOT });
    await writer.printed(new RegExp(`(\\w{8}\\n){${round * 3}}`));
    await writer.stop('SIGKILL');
    const ids = (await new Keys(new FileStore(folder)).list()).map(({ id }) => id);
    expect(ids).toEqual(expect.arrayContaining(writer.stdout.trim().split('\n')));
    // Ages the dead writer's lock, in place of waiting for that.
    if (existsSync(`${folder}/keys.json.lock`)) utimesSync(`${folder}/keys.json.lock`, 0, 0);
  }
});
