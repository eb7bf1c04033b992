import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import { Refusal } from '../base/errors.ts';
import { KeyedCounter } from '../base/keyed-counter.ts';
import type { Caller } from '../http/caller.ts';
import { type SettingName, type Settings, variableOf } from '../settings/definitions.ts';

export const tooManyChannels = (limit: SettingName): Refusal =>
  new Refusal('too-many-channels', `The gateway is at its limit ${variableOf(limit)}. Close some tabs.`, {
    retry: true,
  });

/** The limits on channels. A Reverse HTTP registration counts as one. */
export class ChannelQuota {
  readonly #settings: Settings;
  readonly #byAddress = new KeyedCounter();
  #total = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Throws a Refusal, or returns the function that gives the place back. */
  take({ address }: Caller): () => void {
    const subscriber = subscriberOf(address);
    if (this.#total >= this.#settings.maxChannels) throw tooManyChannels('maxChannels');
    if (this.#byAddress.of(subscriber) >= this.#settings.maxChannelsPerAddress)
      throw tooManyChannels('maxChannelsPerAddress');
    this.#total++;
    this.#byAddress.add(subscriber);
    return () => {
      this.#total--;
      this.#byAddress.remove(subscriber);
    };
  }
}
