import { expect, test } from 'vitest';
import { backoffMs } from '../../client-lib/shared/backoff.ts';
import { retryDelayMs } from '../../gateway/reach/certificates/acme-state.ts';

test('backoff doubles up to its cap, and is jittered by half', () => {
  expect([1, 2, 3, 2000].map((failures) => backoffMs(failures, 100, 300, () => 1))).toEqual([100, 200, 300, 300]);
  expect(backoffMs(2, 100, 300, () => 0)).toBe(100);
});

test("even at their quickest, failed validations stay within Let's Encrypt's five an hour and one a day", () => {
  const delays = Array.from({ length: 30 }, (_, index) => retryDelayMs(index + 1, true, () => 0) / 60_000);
  expect(delays.slice(0, 5).reduce((sum, minutes) => sum + minutes)).toBeGreaterThan(60);
  expect(delays.at(-1)).toBeGreaterThanOrEqual(24 * 60);
});
