import { Refusal } from '../../base/errors.ts';
import type { FailureCounts } from '../../base/failure-counts.ts';
import { type Holder, TABS } from '../../base/holder.ts';
import { countFailure } from '../../http/failures.ts';
import type { Channel } from './channel.ts';

const MEMORY_FULL = new Refusal(
  'memory-full',
  'The gateway is short of memory (BA_MEMORY_BUDGET). Try again shortly.',
  { retry: true },
);

/** A channel, as the memory budget sees it. */
export class ChannelHolder implements Holder {
  readonly owner = TABS;
  readonly #channel: Channel;
  readonly #failures: FailureCounts;

  constructor(channel: Channel, failures: FailureCounts) {
    this.#channel = channel;
    this.#failures = failures;
  }

  get heldBytes(): number {
    return this.#channel.heldBytes;
  }

  get stillSince(): number {
    return this.#channel.heardAt;
  }

  drop(): void {
    countFailure(this.#failures, 'memory-full', this.#channel.caller.address);
    this.#channel.close(MEMORY_FULL);
  }
}
