import { totalmem } from 'node:os';
import type { Settings } from './definitions.ts';

const MiB = 1024 * 1024;
const USUAL_BUDGET = 192 * MiB;
const MIN_BUDGET = 16 * MiB;
/** What the process takes with nothing to do, and a margin. */
const OWN_BYTES = 128 * MiB;

/** The machine's memory, or the container's limit. Node reports 0 or a huge number where there is none. */
const availableMemory = (): number => Math.min(totalmem(), process.constrainedMemory() || Infinity);

/**
 * Resident memory comes to about the process's own and twice the budget, which has to fit.
 * `largestWhole` is the largest message or body that the settings allow. Raising that must not be in vain.
 */
export function defaultMemoryBudget(largestWhole: number, available: number): number {
  return Math.floor(
    Math.max(MIN_BUDGET, Math.min((available - OWN_BYTES) / 2, Math.max(USUAL_BUDGET, largestWhole * 4))),
  );
}

export const memoryBudgetOf = ({ memoryBudget, maxMessageBytes, maxBufferedBodyBytes }: Settings): number =>
  memoryBudget ?? defaultMemoryBudget(Math.max(maxMessageBytes, maxBufferedBodyBytes), availableMemory());
