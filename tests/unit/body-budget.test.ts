import { expect, test } from 'vitest';
import { BodyBudget } from '../../client-lib/shared/body-budget.ts';

/** A body of one-byte chunks, which then ends as `end` does. */
function trickle(budget, bytes, end = () => undefined) {
  let left = bytes;
  return budget.gather({ address: '192.0.2.1', read: async () => (left-- > 0 ? Uint8Array.of(1) : end()) });
}

test("a buffer's spare room counts, but it never outgrows the limit for one body", async () => {
  expect(await trickle(new BodyBudget(1000, 100), 65)).toBe('tab-busy');
  expect(await trickle(new BodyBudget(100, 100), 100)).toHaveLength(100);
});

test('however a body ends, its room comes back', async () => {
  const budget = new BodyBudget(100, 100);
  await expect(trickle(budget, 100, () => Promise.reject(new Error('left')))).rejects.toThrow('left');
  expect(await trickle(budget, 101)).toBe('body-too-large');
  expect(await trickle(budget, 100)).toHaveLength(100);
  expect(await trickle(budget, 100)).toHaveLength(100);
});
