import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, run, succeed } from '../helpers/processes.ts';
import { RELEASES } from './releases.ts';

async function requireCommit({ version, commit }) {
  const { code, output } = await run('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT });
  if (code === 0) return;
  const advice = 'If this is a shallow clone, run "git fetch --unshallow".';
  throw new Error(`Release ${version} is built from commit ${commit}, which git cannot find. ${advice}\n${output}`);
}

/** A build gets its final name in one step, so a folder of that name is always complete. */
async function build({ commit, root }) {
  mkdirSync(dirname(root), { recursive: true });
  const draft = mkdtempSync(`${root}.draft-`);
  try {
    const [archive, cwd] = [join(draft, 'source.tar'), join(draft, 'source')];
    await succeed('git', ['archive', '--prefix', 'source/', '--output', archive, commit], { cwd: ROOT });
    await succeed('tar', ['-xf', archive], { cwd: draft });
    // The package's `prepare` script builds it.
    await succeed('npm', ['ci', '--include=dev', '--ignore-scripts=false', '--no-audit', '--no-fund'], { cwd });
    // Another run may have finished first.
    if (!existsSync(root)) renameSync(cwd, root);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

export default async function buildReleases() {
  for (const release of RELEASES) {
    await requireCommit(release);
    if (!existsSync(release.root)) await build(release);
  }
}
