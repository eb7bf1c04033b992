import { type Holder, TABS } from './holder.ts';

interface Ranked {
  holder: Holder;
  bytes: number;
  rank: number;
}

/** A quiet WebSocket then goes before a newcomer of its own size, and after a fresh crowd of larger requests. */
const RESTING_MS = 30;

const weightOf = (stillMs: number): number => Math.min(2, Math.sqrt(0.01 + Math.max(0, stillMs) / 1000));

/**
 * Whom to drop to free `excess` bytes: those who hold the most and move the least, from whichever owner has most of them.
 * Tabs are what visitors come for, so they lose only what they hold beyond `tabsAllowance`.
 */
export function chooseVictims(holders: Holder[], excess: number, tabsAllowance: number, now: number): Holder[] {
  const ranked = holders.map((holder): Ranked => {
    const bytes = holder.heldBytes;
    return { holder, bytes, rank: bytes * weightOf(holder.isAtRest ? RESTING_MS : now - holder.stillSince) };
  });
  // A holder ranks by its own weight and that of its owner's lighter ones, which is what the owner has left at its turn.
  const sums = new Map<string, number>();
  for (const entry of ranked.reverse().sort((one, other) => one.rank - other.rank)) {
    entry.rank += sums.get(entry.holder.owner) ?? 0;
    sums.set(entry.holder.owner, entry.rank);
  }
  ranked.sort((one, other) => other.rank - one.rank);

  const victims: Holder[] = [];
  let left = excess;
  const take = (candidates: Ranked[], until: number): void => {
    for (const { holder, bytes } of candidates) {
      if (left <= until) return;
      if (bytes > 0) victims.push(holder);
      left -= bytes;
    }
  };
  const tabs = ranked.filter(({ holder }) => holder.owner === TABS);
  const tabsExcess = tabs.reduce((sum, { bytes }) => sum + bytes, -tabsAllowance);
  take(tabs, Math.max(0, excess - tabsExcess));
  take(
    ranked.filter(({ holder }) => holder.owner !== TABS),
    0,
  );
  return victims;
}
