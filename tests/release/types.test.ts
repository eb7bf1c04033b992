import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run } from '../helpers/processes.ts';
import { temporaryFolder } from '../helpers/setup.ts';
import { current, releases } from './builds.ts';
import { atLeast, matchesOf } from './documented.ts';

/** The names that a module's declarations export as types alone. exports.test.ts has the values. */
function typesIn(module) {
  const text = readFileSync(module.replace(/\.[jt]s$/, '.d.ts'), 'utf8');
  const typeLists = matchesOf(text, /(?<=^export type \{)[^}]+/gm).join();
  const mixedLists = matchesOf(text, /(?<=^export \{)[^}]+/gm).join();
  const passedOn = matchesOf(text, /(?<=^export \* from ')[^']+/gm);
  return [
    ...matchesOf(typeLists, /\w+/g),
    ...matchesOf(mixedLists, /(?<=\btype )\w+/g),
    ...passedOn.flatMap((path) => typesIn(join(dirname(module), path))),
  ];
}

/** Compiles program.ts, which `write` makes, in a project that has this build installed. */
async function compile({ root }, write) {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules', 'browseraccess'));
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  write(join(cwd, 'program.ts'));
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--lib', 'es2023'];
  const { code, output } = await run('tsc', [...flags, 'program.ts'], { cwd });
  expect([output, code]).toEqual(['', 0]);
}

test.each([...releases, current])('a typed program compiles with $version', (build) =>
  compile(build, (file) => copyFileSync(join(import.meta.dirname, 'typed-program.ts'), file)),
);

describe.each(releases)('of $version', (release) => {
  test('every exported type is still there, with all its members', async () => {
    const entries = Object.entries(release.manifest.exports).filter(([entry]) => !entry.endsWith('.json'));
    const checks = entries.flatMap(([entry, target]) => {
      // By its path: TypeScript would take two packages with the same name and version to be one.
      const before = join(release.root, target.types ?? target).replace(/\.d\.ts$/, '.js');
      return atLeast(2, typesIn(before)).map((name) => {
        const membersIn = (module) => `keyof import('${module}').${name}`;
        const now = join('browseraccess', entry);
        return `export const keeps${name} = (member: ${membersIn(before)}): ${membersIn(now)} => member;`;
      });
    });
    await compile(current, (file) => writeFileSync(file, atLeast(18, checks).join('\n')));
  });
});
