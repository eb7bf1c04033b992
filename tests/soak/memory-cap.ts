// A real limit on a process's memory, by a control group of either version. It needs root.
import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';

/** `wrapper` is the start of a command that runs the rest under the cap. */
export function createMemoryCap(bytes) {
  const isVersion2 = existsSync('/sys/fs/cgroup/cgroup.controllers');
  const [, own] = /:memory:(.*)/.exec(readFileSync('/proc/self/cgroup', 'utf8')) ?? [];
  const folder = `/sys/fs/cgroup${isVersion2 ? '' : `/memory${own}`}/browseraccess-soak-${process.pid}`;
  mkdirSync(folder);
  writeFileSync(`${folder}/${isVersion2 ? 'memory.max' : 'memory.limit_in_bytes'}`, `${bytes}`);
  return {
    wrapper: ['sh', '-ec', `echo $$ > '${folder}/cgroup.procs'; exec "$@"`, 'sh'],
    remove: () => rmdirSync(folder),
  };
}
