import { homedir } from 'node:os';
import { join } from 'node:path';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'browseraccess-releases');

/** Every release, one to a line. Each is built outside this tree, where it cannot pick up today's packages. */
export const RELEASES = [
  // Version and commit
  ['1.0.0', '2dcf7b6f0a212f2be3bc96d3440fb892cabcda5c'],
].map(([version, commit]) => ({ version, commit, root: join(CACHE, commit) }));
