import { setTimeout as sleep } from 'node:timers/promises';

/** Repeatable numbers from 0 up to 1, by the Park-Miller generator. */
export function seeded(seed) {
  let state = (seed * 7919) % 2_147_483_647 || 1;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

/** With a heartbeat of 1 s, none of these keeps a tab away for as long as a request waits. */
const FAULTS = {
  cut: (proxy) => proxy.cut(),
  async stall(proxy, ms) {
    proxy.stall(true);
    await sleep(ms);
    proxy.stall(false);
  },
  async drop(proxy, ms) {
    proxy.filter = () => false;
    await sleep(ms / 10);
    proxy.filter = () => true;
  },
  async refuse(proxy, ms) {
    proxy.refusing = true;
    proxy.cut();
    await sleep(ms / 2);
    proxy.refusing = false;
  },
};

/** Makes the proxy misbehave until `progress()` reaches `total`, and resolves to the number of faults by kind. */
export async function causeFaults(proxy, random, progress, total) {
  const counts = Object.fromEntries(Object.keys(FAULTS).map((kind) => [kind, 0]));
  for (;;) {
    // Faults follow progress, not the clock, so that two outages never join into a long one.
    const next = progress() + 100 + random() * 1500;
    while (progress() < Math.min(next, total)) await sleep(5);
    if (progress() >= total) return counts;
    const kind = ['cut', 'cut', 'cut', 'stall', 'drop', 'refuse'][Math.floor(random() * 6)];
    counts[kind]++;
    await FAULTS[kind](proxy, 100 + random() * 1500);
  }
}
