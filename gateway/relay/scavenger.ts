import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

type Collect = (options: { type: 'minor' }) => void;

const SCAVENGE_EVERY_BYTES = 4 * 1024 * 1024;

let collect: Collect | undefined;
let bytesSince = 0;

/** Gets `gc` from a context of its own, which leaves this one's globals as they are. */
function borrowCollector(): Collect {
  if (globalThis.gc) return globalThis.gc;
  setFlagsFromString('--expose-gc');
  const borrowed: Collect = runInNewContext('gc');
  setFlagsFromString('--no-expose-gc');
  return borrowed;
}

/**
 * Relaying a large body makes many buffers but few objects, so V8 sees no need for a cheap young collection. It lets
 * some 64 MiB of dead buffers pile up, and then runs a full one. Asking for the cheap one saves both memory and time.
 */
export function noteRelayed(bytes: number): void {
  bytesSince += bytes;
  if (bytesSince < SCAVENGE_EVERY_BYTES) return;
  bytesSince = 0;
  collect ??= borrowCollector();
  setImmediate(collect, { type: 'minor' });
}
