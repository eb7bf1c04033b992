import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

type Collect = (options?: { type: 'minor' }) => void;

/** A relayed byte is copied a few times. Any later, and V8 would start full collections, ten a second. */
const COLLECT_EVERY_BYTES = 1024 * 1024;

let collect: Collect | undefined;
let bytesSince = 0;
/** The bytes in buffers after the last full collection, or the fewest since. */
let fewestBuffered = Infinity;
/** The same for the heap and the buffers together. */
let leastUsed = Infinity;

/** Gets `gc` from a context of its own, which leaves this one's globals as they are. */
function borrowCollector(): Collect {
  if (globalThis.gc) return globalThis.gc as Collect;
  setFlagsFromString('--expose-gc');
  const borrowed: Collect = runInNewContext('gc');
  setFlagsFromString('--no-expose-gc');
  return borrowed;
}

function collectBuffers(): void {
  collect ??= borrowCollector();
  collect({ type: 'minor' });
  // Buffers that waited for a slow visitor have grown old, and only a full collection frees those. Its cost goes with
  // the size of the heap, so a larger heap waits for more of them.
  const { external_memory: buffered, used_heap_size: heap } = getHeapStatistics();
  fewestBuffered = Math.min(fewestBuffered, buffered);
  if (buffered - fewestBuffered < heap) return;
  collect();
  fewestBuffered = Infinity;
}

/**
 * Relaying a large body makes many buffers but few objects, so V8 sees no need for a cheap young collection. It lets
 * some 64 MiB of dead buffers pile up, and then runs a full one. Asking for the cheap one saves both memory and time.
 */
export function noteRelayed(bytes: number): void {
  bytesSince += bytes;
  if (bytesSince < COLLECT_EVERY_BYTES) return;
  bytesSince = 0;
  setImmediate(collectBuffers);
}

function growth(): number {
  const { external_memory: buffered, used_heap_size: heap } = getHeapStatistics();
  leastUsed = Math.min(leastUsed, heap + buffered);
  return heap + buffered - leastUsed;
}

/** Collects garbage if the heap and the buffers have grown by this much since they were last at their least. */
export function collectIfGrownBy(bytes: number): void {
  if (growth() < bytes) return;
  collect ??= borrowCollector();
  // Under load it may all be young garbage, which goes at a fiftieth of the cost.
  collect({ type: 'minor' });
  if (growth() < bytes / 2) return;
  collect();
  leastUsed = Infinity;
}
