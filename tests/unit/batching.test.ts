import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { FlushDelay } from '../../gateway/backends/channel/batching.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function planFlush({ isBusy }) {
  const [delay, flush] = [new FlushDelay(() => isBusy), vi.fn()];
  delay.plan(flush);
  vi.advanceTimersByTime(0);
  return { delay, flush };
}

test('a batch for an idle tab goes at the end of the turn', () => {
  expect(planFlush({ isBusy: false }).flush).toHaveBeenCalledOnce();
});

test('a batch for a busy tab waits a millisecond at most', () => {
  const { flush } = planFlush({ isBusy: true });
  expect(flush).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  expect(flush).toHaveBeenCalledOnce();
});

test('it goes, once, as soon as the tab is heard from', () => {
  const { delay, flush } = planFlush({ isBusy: true });
  delay.end();
  expect(flush).toHaveBeenCalledOnce();
  delay.end();
  vi.runAllTimers();
  expect(flush).toHaveBeenCalledOnce();
});
