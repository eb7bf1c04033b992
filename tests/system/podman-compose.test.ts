// A dry run needs no images, and prints the commands that podman would get.
import { cpSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { readSettings } from '../../gateway/cli/arguments.ts';
import { findProgram, ROOT, run } from '../helpers/processes.ts';
import { temporaryFolder } from '../helpers/setup.ts';

const FILES = ['compose.yaml', ...['ports', 'proxy', 'vps', 'cluster'].map((name) => `docker/compose.${name}.yaml`)];

test.each(FILES)('podman-compose reads %s, finds the Dockerfile, and passes on what .env sets', async (file) => {
  const root = temporaryFolder();
  for (const name of ['compose.yaml', 'Dockerfile', 'docker'])
    cpSync(join(ROOT, name), join(root, name), { recursive: true });
  const folder = dirname(join(root, file));
  writeFileSync(join(folder, '.env'), 'BA_DOMAIN=apps.test\nBA_PUBLIC_ADDRESS=203.0.113.7\nBA_NAME_HOLD=7\n');
  const options = ['--dry-run', '--podman-path', findProgram('true'), '-f', file];
  const [build, up] = await Promise.all(
    [['build'], ['up', '-d', '--no-build']].map((args) => run('podman-compose', [...options, ...args], { cwd: root })),
  );
  expect([build.code, up.code], build.output + up.output).toEqual([0, 0]);
  expect(resolve(folder, / build .* -f (\S+)/.exec(build.output)[1])).toBe(join(root, 'Dockerfile'));
  const variables = [...up.output.matchAll(/ -e (BA_\w+)=(\S*)/g)].map((found) => found.slice(1));
  const settings = readSettings({ flags: new Map() }, Object.fromEntries(variables));
  expect(settings).toMatchObject({ domain: 'apps.test', nameHold: 7, heartbeat: 10, adminKey: undefined });
});
