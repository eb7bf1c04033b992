// Each measure is also taken of the latest release, in the same minutes, since machines and moments differ.
import { join, relative } from 'node:path';
import { CLI, ROOT } from '../helpers/processes.ts';
import { RELEASES } from '../release/releases.ts';

const { version, root } = RELEASES.at(-1);

export const CURRENT = { main: CLI, suffix: '' };
export const RELEASED = { main: join(root, relative(ROOT, CLI)), suffix: `, ${version}`, version };
export const BUILDS = [CURRENT, RELEASED];
