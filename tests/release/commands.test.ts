import { describe, expect, test } from 'vitest';
import { cli } from '../helpers/processes.ts';
import { ADMIN_KEY, temporaryFolder, testApp } from '../helpers/setup.ts';
import { current, releases } from './builds.ts';
import { atLeast, matchesOf, settingsOf } from './documented.ts';

/** Each command in the usage that --help prints, with the flags in brackets after it. */
async function commandsOf(build) {
  const usages = matchesOf(await build.command('--help'), /^ +browseraccess .*(?:\n +\[.*)*/gm);
  return atLeast(9, usages).map((usage) => ({
    words: /browseraccess((?: [a-z][a-z-]*)*)/.exec(usage)[1].split(' ').slice(1),
    flags: matchesOf(usage, /(?<=\[)--[a-z-]+/g),
  }));
}

/** The first unknown flag ends a command before it does anything. So if the last is blamed, all others are known. */
async function knowsFlags({ main }, words, flags) {
  const { code, stderr } = await cli([...words, ...flags.flatMap((flag) => [flag, 'x']), '--not-a-flag'], { main });
  return code === 1 && stderr.includes('--not-a-flag') ? true : stderr;
}

describe.each(releases)('of $version', (release) => {
  test('every command is still offered, and takes its flags and the settings', async () => {
    const [commands, offered] = [await commandsOf(release), await commandsOf(current)];
    const settings = settingsOf(release).map(({ flag }) => flag);
    atLeast(
      10,
      commands.flatMap(({ flags }) => flags),
    );
    for (const { words, flags } of commands) {
      expect(offered).toContainEqual({ words, flags: expect.arrayContaining(flags) });
      const takesSettings = (await knowsFlags(release, words, settings)) === true;
      expect(await knowsFlags(current, words, takesSettings ? [...flags, ...settings] : flags), `${words}`).toBe(true);
    }
  });

  test('doctor still makes every check', async () => {
    const checksOf = async (build) => {
      const { port } = await build.testGateway({ adminKey: ADMIN_KEY });
      const report = await build.command('doctor', '--port', `${port}`, '--admin-key', ADMIN_KEY);
      return atLeast(8, matchesOf(report, /^\w+ +\w+/gm)).map((line) => line.replace(/ +/, ' '));
    };
    expect(await checksOf(current)).toEqual(expect.arrayContaining(await checksOf(release)));
  });
});

test('a script can still capture the version and new keys, and revoke one', async () => {
  expect(await current.command('--version')).toBe(current.manifest.version);
  const dataDir = temporaryFolder();
  const key = (...args) => current.command('key', ...args, '--data-dir', dataDir);
  const secrets = [await key('reset-admin'), await key('create')];
  const gateway = await current.testGateway({ dataDir, trustProxy: '127.0.0.2' });
  const apps = await Promise.all(secrets.map((secret) => testApp(gateway, { key: secret })));
  await key('revoke', (await key('list')).split(' ')[0]);
  await expect.poll(() => apps.map(({ state }) => state)).toEqual(['online', 'closed']);
});
