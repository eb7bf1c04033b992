import type { Stream, StreamListener } from '../../../client-lib/protocol/stream.ts';
import type { RequestHead } from '../../../client-lib/protocol/wire.ts';
import type { Caller } from '../../http/caller.ts';
import type { App, Backend } from '../../registry/app.ts';
import { Delivery, type DeliveryContext } from './delivery.ts';

/** A GET that waits for a request. It is given a delivery, or the status to answer with. */
export type Poller = (news: Delivery | 204 | 404 | 410 | 503) => void;

export interface RegistrationContext extends Pick<DeliveryContext, 'settings' | 'budget' | 'onOver'> {
  onEnd(registration: Registration): void;
  /** It has ended, and has answered the last request that it had. */
  onIdle(registration: Registration): void;
}

const CHECK_MS = 250;

/** One Reverse HTTP app: its queue of requests, the polls that wait for them, and its lease. */
export class Registration implements Backend {
  readonly transport = 'reverse-http';
  /** Gaps between polls are normal, so the queue here does the waiting, and not the relay. */
  readonly awaySince = undefined;
  readonly backlog = 0;
  readonly id: string;
  readonly caller: Caller;
  app!: App;
  readonly owner: string;
  tokenHash: string;
  leaseSeconds = 0;
  isEvicted = false;
  /** The Request URLs that were given out and not yet used, oldest first. */
  readonly unusedIds = new Set<string>();
  readonly #context: RegistrationContext;
  readonly #pollers = new Map<string, Poller>();
  readonly #timer: NodeJS.Timeout;
  #queue: Delivery[] = [];
  readonly #beingAnswered = new Set<Delivery>();
  #activeAt = Date.now();
  #hasEnded = false;

  constructor(id: string, caller: Caller, tokenHash: string, context: RegistrationContext) {
    this.id = id;
    this.caller = caller;
    this.owner = this.tokenHash = tokenHash;
    this.#context = context;
    this.#timer = setInterval(() => this.#check(), CHECK_MS).unref();
  }

  get pollerCount(): number {
    return this.#pollers.size;
  }

  open(head: RequestHead, hasBody: boolean, listener: StreamListener): Stream {
    const onOver = (delivery: Delivery): void => {
      if (!this.#beingAnswered.delete(delivery)) this.#queue = this.#queue.filter((other) => other !== delivery);
      this.#context.onOver(delivery);
      if (this.#hasEnded && this.#beingAnswered.size === 0) this.#context.onIdle(this);
    };
    const delivery = new Delivery(head, hasBody, listener, {
      ...this.#context,
      onOver,
      onReady: () => this.#dispatch(),
    });
    this.#queue.push(delivery);
    this.#dispatch();
    return delivery;
  }

  pollerAt(id: string): Poller | undefined {
    return this.#pollers.get(id);
  }

  /** The poller withdraws itself once it is called. */
  poll(id: string, poller: Poller): void {
    this.#pollers.set(id, poller);
    this.renew();
    this.#dispatch();
  }

  withdraw(id: string, poller: Poller): void {
    if (this.#pollers.get(id) === poller) this.#pollers.delete(id);
  }

  renew(): void {
    this.#activeAt = Date.now();
  }

  evict(): void {
    this.isEvicted = true;
    this.end(410);
  }

  /** Ends the requests that were handed over, which even the end of the registration lets be answered. */
  cutAnswers(): void {
    for (const delivery of this.#beingAnswered) delivery.fail('tab-gone');
  }

  end(status: 410 | 503): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    clearInterval(this.#timer);
    this.#context.onEnd(this);
    for (const poller of this.#pollers.values()) poller(status);
    for (const delivery of this.#queue) delivery.fail('no-such-app');
    if (this.#beingAnswered.size === 0) this.#context.onIdle(this);
  }

  /** First come, first served, for both. A request whose body is still coming holds up only its own connection. */
  #dispatch(): void {
    for (const poller of this.#pollers.values()) {
      const blocked = new Set<string>();
      const index = this.#queue.findIndex(({ isReady, head }) => {
        // HTTP/2 has no order among the requests of a connection.
        if (head.version === '2.0') return isReady;
        const connection = `${head.address} ${head.port}`;
        if (!isReady) blocked.add(connection);
        return !blocked.has(connection);
      });
      if (index < 0) return;
      const delivery = this.#queue.splice(index, 1)[0] as Delivery;
      this.#beingAnswered.add(delivery);
      poller(delivery);
    }
  }

  /** An app that is neither polling nor answering is dormant. A busy one is not, however long its queue. */
  #check(): void {
    if (this.#pollers.size + this.#beingAnswered.size > 0) this.renew();
    const dormantFor = (since: number): number => (Date.now() - Math.max(since, this.#activeAt)) / 1000;
    for (const delivery of this.#queue) {
      if (dormantFor(delivery.arrivedAt) > this.#context.settings.reconnectWait) delivery.fail('no-poller');
    }
    if (this.app && dormantFor(0) > this.leaseSeconds) this.end(410);
  }
}
