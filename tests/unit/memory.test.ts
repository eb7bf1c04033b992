import * as fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { createWindowPool, ReceiveWindow } from '../../client-lib/protocol/receive-window.ts';
import { MIN_STREAM_CREDIT, STREAM_CREDIT } from '../../client-lib/protocol/wire.ts';
import { TABS } from '../../gateway/base/holder.ts';
import { MemoryBudget } from '../../gateway/base/memory-budget.ts';
import { chooseVictims } from '../../gateway/base/victims.ts';
import { ChunkQueue } from '../../gateway/relay/chunk-queue.ts';
import { defaultMemoryBudget } from '../../gateway/settings/memory.ts';

const MiB = 1 << 20;
const SEEDED = { seed: 1, numRuns: 200 };

test.each([
  [16, 24_000, 192],
  [16, 1024, 192],
  [16, 256, 64],
  [16, 100, 16],
  [256, 24_000, 1024],
  [256, 1024, 448],
])('with bodies of %i MiB and %i MiB of memory, the budget is %i MiB', (largest, available, budget) => {
  expect(defaultMemoryBudget(largest * MiB, available * MiB)).toBe(budget * MiB);
});

test('a window never runs dry, ends as narrow as memory asks, and gives back what it borrowed', () => {
  const steps = fc.array(fc.tuple(fc.integer({ min: 1, max: 2 * MiB }), fc.integer({ min: 0, max: 2 * MiB })));
  const property = fc.property(fc.constantFrom(MIN_STREAM_CREDIT, STREAM_CREDIT), steps, (first, changes) => {
    let [affordable, credit] = [0, first];
    const pool = createWindowPool(() => affordable);
    const [free, window] = [pool.free, new ReceiveWindow(pool, first)];
    for (const [wanted, room] of [...changes, [Infinity, 0], [Infinity, 0]]) {
      const sent = Math.min(wanted, credit);
      affordable = room;
      window.receive(sent);
      credit += window.consume(sent) - sent;
      expect(credit).toBeGreaterThan(0);
    }
    window.close();
    expect([credit, pool.free]).toEqual([MIN_STREAM_CREDIT, free]);
  });
  fc.assert(property, SEEDED);
});

test('bytes that wait for a visitor come out as they went in, and keep no batch alive', () => {
  const batch = Buffer.from(Array.from({ length: MiB / 2 }, (_, index) => index % 251));
  const property = fc.property(fc.array(fc.nat(40_000), { maxLength: 12 }), (sizes) => {
    const [queue, pieces] = [new ChunkQueue(), []];
    let end = 0;
    for (const size of sizes) queue.push(batch.subarray(end, (end += size)));
    while (!queue.isEmpty) pieces.push(queue.shift(30_000));
    expect(Buffer.concat(pieces).equals(batch.subarray(0, end))).toBe(true);
    expect(pieces.filter(({ buffer }) => buffer === batch.buffer)).toEqual([]);
  });
  fc.assert(property, SEEDED);
});

test.each([
  [
    'the larger',
    [
      ['a', 100, 5],
      ['b', 200, 5],
    ],
    1,
    [1],
  ],
  [
    'the stiller',
    [
      ['a', 200, 0],
      ['b', 100, 5],
    ],
    1,
    [1],
  ],
  [
    'the older of equals',
    [
      ['a', 100, 5],
      ['a', 100, 5],
    ],
    1,
    [0],
  ],
  [
    'from the address with the most in all',
    [
      ['a', 150, 5],
      ['b', 100, 5],
      ['b', 100, 5],
    ],
    200,
    [1, 0],
  ],
  [
    'no tab within its allowance',
    [
      [TABS, 900, 5],
      ['a', 100, 0],
    ],
    500,
    [1],
  ],
  [
    'a tab beyond it',
    [
      [TABS, 900, 0],
      [TABS, 800, 5],
      ['a', 100, 5],
    ],
    500,
    [1],
  ],
])('the budget drops %s', (_, given, excess, dropped) => {
  const holders = given.map(([owner, heldBytes, stillFor]) => ({ owner, heldBytes, stillSince: -stillFor * 1000 }));
  expect(chooseVictims(holders, excess, 1000, 0).map((victim) => holders.indexOf(victim))).toEqual(dropped);
});

test.each([8, 96, 384])('the windows of %i downloads share a sixteenth of the budget', async (count) => {
  const budget = new MemoryBudget(192 * MiB);
  onTestFinished(() => budget.close());
  budget.track(() => Array.from({ length: count }, () => ({ heldBytes: 0, isStreaming: true })));
  budget.note(1);
  await Promise.resolve();
  expect(budget.affordableWindow * count).toBe(12 * MiB);
});
