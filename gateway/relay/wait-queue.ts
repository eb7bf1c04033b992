import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import { Capacity, type Place } from '../base/capacity.ts';
import type { FailureCode } from '../http/failures.ts';
import { hasLeft } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import type { Settings } from '../settings/definitions.ts';

type Refuse = (visit: Visit, code: FailureCode) => void;

export interface Waiter {
  visit: Visit;
  since: number;
  /** The key whose app it came for. No other's may have it. */
  keyId: string | undefined;
}

interface Queue {
  /** In order of arrival. */
  waiters: Map<Waiter, Place>;
  capacity: Capacity;
}

/** Requests for apps whose tabs are reconnecting. Their bodies stay unread meanwhile. */
export class WaitQueue {
  readonly #settings: Settings;
  readonly #queues = new Map<string, Queue>();
  readonly #refuse: Refuse;

  constructor(settings: Settings, refuse: Refuse) {
    this.#refuse = refuse;
    this.#settings = settings;
  }

  get names(): string[] {
    return [...this.#queues.keys()];
  }

  get size(): number {
    return [...this.#queues.values()].reduce((sum, queue) => sum + queue.waiters.size, 0);
  }

  add(name: string, waiter: Waiter): void {
    const { maxWaitingRequests, addressShare } = this.#settings;
    const queue = this.#queues.get(name) ?? {
      waiters: new Map(),
      capacity: new Capacity(maxWaitingRequests, addressShare),
    };
    this.#queues.set(name, queue);
    const owner = subscriberOf(waiter.visit.caller.address);
    const displace = (): void => {
      queue.waiters.delete(waiter);
      this.#refuse(waiter.visit, 'too-many-waiting');
    };
    if (queue.capacity.makeRoom(owner)) displace();
    else
      queue.waiters.set(
        waiter,
        queue.capacity.add(owner, { stillSince: waiter.since, waitsForVisitor: false, displace }),
      );
  }

  /** Empties the name's queue, and returns those who are still there. */
  take(name: string): Waiter[] {
    const waiters = [...(this.#queues.get(name)?.waiters.keys() ?? [])];
    this.#queues.delete(name);
    return waiters.filter(({ visit }) => !hasLeft(visit));
  }

  /** Forgets those who have left, and turns away those who have waited for too long. */
  check(now: number): void {
    for (const [name, { waiters, capacity }] of this.#queues) {
      for (const [waiter, place] of waiters) {
        const isGone = hasLeft(waiter.visit);
        if (!isGone && now - waiter.since < this.#settings.reconnectWait * 1000) continue;
        waiters.delete(waiter);
        capacity.remove(place);
        if (!isGone) this.#refuse(waiter.visit, 'tab-reconnecting');
      }
      if (waiters.size === 0) this.#queues.delete(name);
    }
  }
}
