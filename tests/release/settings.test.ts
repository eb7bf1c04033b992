import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli } from '../helpers/processes.ts';
import { ADMIN_KEY, temporaryFolder } from '../helpers/setup.ts';
import { current, releases } from './builds.ts';
import { atLeast, settingsOf } from './documented.ts';

/** No setting can use this: it is no number, name, address or key, and as a path it is neither a folder nor PEM. */
function unusableValue() {
  const file = join(temporaryFolder(), 'unusable-é');
  writeFileSync(file, '');
  return file;
}

/** The defaults in force, which --help prints in brackets. */
async function defaultsOf(build) {
  const lines = [...(await build.command('--help')).matchAll(/^ +(--[a-z-]+) .*?(?: \[(.*)\])?$/gm)];
  return Object.fromEntries(atLeast(40, lines).map(([, flag, fallback = '']) => [flag, fallback]));
}

describe.each(releases)('of $version', (release) => {
  const settings = settingsOf(release);

  test('every setting has the same default, in the docs and in force', async () => {
    expect(settingsOf(current)).toEqual(expect.arrayContaining(settings));
    expect(await defaultsOf(current)).toMatchObject(await defaultsOf(release));
  });

  test('every default can still be given as the docs write it', async () => {
    const given = atLeast(
      25,
      settings.filter(({ fallback }) => fallback),
    );
    const flags = given.flatMap(({ flag, fallback }) => [flag, fallback]);
    await current.command('key', 'list', '--data-dir', temporaryFolder(), ...flags);
  });

  // A refusal shows that a setting is read, and turns nothing on. commands.test.ts has the flags.
  test.each(settings)('$variable and $option are still read', async ({ variable, option }) => {
    const value = unusableValue();
    const { code, stderr } = await cli(['key', 'list'], { env: { BA_DATA_DIR: temporaryFolder(), [variable]: value } });
    expect([code, stderr]).toEqual([1, expect.stringMatching(`${variable}|${value}`)]);

    const refusalOf = (name) =>
      current.testGateway({ adminKey: ADMIN_KEY, [name]: value }).then(
        () => 'none',
        ({ message }) => message,
      );
    const [refusal, asUnknown] = [await refusalOf(option), await refusalOf('notAnOption')];
    expect(refusal).toMatch(new RegExp(`${option}|${variable}|${value}`));
    expect(refusal).not.toBe(asUnknown.replace('notAnOption', option));
  });
});
