import type { FailureCode } from '../http/failures.ts';
import { hasLeft } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import type { Settings } from '../settings/definitions.ts';

type Refuse = (visit: Visit, code: FailureCode) => void;

export interface Waiter {
  visit: Visit;
  since: number;
}

/** Requests for apps whose tabs are reconnecting. Their bodies stay unread meanwhile. */
export class WaitQueue {
  readonly #settings: Settings;
  readonly #queues = new Map<string, Waiter[]>();
  readonly #refuse: Refuse;

  constructor(settings: Settings, refuse: Refuse) {
    this.#refuse = refuse;
    this.#settings = settings;
  }

  get names(): string[] {
    return [...this.#queues.keys()];
  }

  get size(): number {
    return [...this.#queues.values()].reduce((sum, queue) => sum + queue.length, 0);
  }

  add(name: string, waiter: Waiter): void {
    const queue = this.#queues.get(name) ?? [];
    if (queue.length >= this.#settings.maxWaitingRequests) this.#refuse(waiter.visit, 'too-many-waiting');
    else queue.push(waiter);
    this.#queues.set(name, queue);
  }

  /** Empties the name's queue, and returns those who are still there, in order of arrival. */
  take(name: string): Waiter[] {
    const queue = this.#queues.get(name) ?? [];
    this.#queues.delete(name);
    return queue.filter(({ visit }) => !hasLeft(visit));
  }

  /** Turns away those who have waited for too long. */
  check(now: number): void {
    for (const name of this.names) {
      for (const waiter of this.take(name)) {
        if (now - waiter.since < this.#settings.reconnectWait * 1000) this.add(name, waiter);
        else this.#refuse(waiter.visit, 'tab-reconnecting');
      }
    }
  }
}
