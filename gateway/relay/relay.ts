import { setTimeout as sleep } from 'node:timers/promises';
import { IdTable } from '../../client-lib/protocol/id-table.ts';
import { MIN_STREAM_CREDIT, STREAM_CREDIT } from '../../client-lib/protocol/wire.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { countFailure, type FailureCode, sendFailure } from '../http/failures.ts';
import { hasLeft } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import type { App } from '../registry/app.ts';
import type { Policy } from '../registry/policy.ts';
import type { Registry } from '../registry/registry.ts';
import type { Settings } from '../settings/definitions.ts';
import { Admission } from './admission.ts';
import { RelayedRequest, type RequestContext } from './relayed-request.ts';
import { RelayStats } from './stats.ts';
import { type Waiter, WaitQueue } from './wait-queue.ts';

const SWEEP_MS = 250;
const RETRY_MS = 20;

export interface RelayContext {
  settings: Settings;
  registry: Registry;
  budget: MemoryBudget;
  failures: FailureCounts;
}

/** Takes each visitor's request to the app that has the name, or answers for it. */
export class Relay {
  readonly stats = new RelayStats();
  readonly admission: Admission;
  /** Asked about a visitor who has not passed the policy that a name now has. It answers the visitor, or calls back. */
  checkAgain: (visit: Visit, name: string, policy: Policy, onPass: () => void) => void = (visit) =>
    this.#refuse(visit, 'gateway-failed');
  readonly #context: RequestContext;
  readonly #settings: Settings;
  readonly #registry: Registry;
  readonly #inFlight = new IdTable<RelayedRequest>();
  readonly #waiting: WaitQueue;
  readonly #sweeper: NodeJS.Timeout;
  #lastId = 0;
  #onDrained: (() => void) | undefined;

  constructor({ settings, registry, budget, failures }: RelayContext) {
    const { stats } = this;
    const admission = new Admission(settings);
    this.admission = admission;
    this.#settings = settings;
    this.#registry = registry;
    this.#waiting = new WaitQueue(settings, (visit, code) => this.#refuse(visit, code));
    this.#context = {
      settings,
      budget,
      failures,
      stats,
      admission,
      creditFor: (visit) => this.#creditFor(visit),
      onUndelivered: (visit, app, since) => void this.#forwardAgain(visit, app, since),
      onDone: (request) => this.#forget(request),
    };
    budget.track(() => this.#inFlight.values());
    this.#sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
    registry.on('change', (name) => this.#retry(name));
  }

  get load(): { inFlight: number; waiting: number } {
    return { inFlight: this.#inFlight.size, waiting: this.#waiting.size };
  }

  get isClosing(): boolean {
    return this.#onDrained !== undefined;
  }

  /** `waiter` is given for a request that has been here before. */
  forward(visit: Visit, name: string, waiter?: Waiter): void {
    const app = this.#registry.find(name);
    if (this.isClosing) this.#refuse(visit, 'shutting-down');
    else if (!app) void this.#lookFurther(visit, name, waiter);
    else if (waiter?.keyId && app.grant.id && waiter.keyId !== app.grant.id) this.#refuse(visit, 'no-such-app');
    else if (app.policy && app.policy.id !== visit.passed)
      this.checkAgain(visit, name, app.policy, () => this.forward(visit, name, waiter));
    else if (app.backend.awaySince !== undefined)
      this.#waiting.add(name, waiter ?? { visit, since: Date.now(), keyId: app.grant.id });
    else this.#start(visit, app, waiter);
  }

  /** Refuses new requests, and gives those in flight the grace period to finish. */
  async close(): Promise<void> {
    let deadline: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onDrained = resolve;
      for (const name of this.#waiting.names) this.#retry(name);
      if (this.#inFlight.size === 0) resolve();
      else deadline = setTimeout(resolve, this.#settings.shutdownGrace * 1000);
    });
    clearTimeout(deadline);
    clearInterval(this.#sweeper);
    for (const request of this.#inFlight.values()) request.abort('shutting-down');
  }

  #start(visit: Visit, app: App, waiter: Waiter | undefined): void {
    const overload = this.admission.refusalFor(app, subscriberOf(visit.caller.address), visit.heldBytes);
    if (overload) this.#refuse(visit, overload);
    else this.#inFlight.add(++this.#lastId, new RelayedRequest(this.#lastId, visit, app, this.#context, waiter?.since));
  }

  /** A crowd's responses all come before any is seen to be slow. One behind another in a pipeline cannot leave yet. */
  #creditFor({ outgoing }: Visit): number | undefined {
    const { budget } = this.#context;
    const isCrowded = budget.isTight || this.#inFlight.size * STREAM_CREDIT > budget.windowBytes;
    return isCrowded || outgoing.socket === null ? MIN_STREAM_CREDIT : undefined;
  }

  async #lookFurther(visit: Visit, name: string, waiter: Waiter | undefined): Promise<void> {
    const registry = this.#registry;
    const isAnswered =
      !registry.leases ||
      (await registry.lookUp(name).then(
        () => true,
        () => false,
      ));
    if (hasLeft(visit)) return;
    const hold = registry.holds.get(name);
    if (registry.find(name)) this.forward(visit, name, waiter);
    else if (hold?.policy && hold.policy.id !== visit.passed)
      this.checkAgain(visit, name, hold.policy, () => this.forward(visit, name, waiter));
    else if (hold) this.#waiting.add(name, waiter ?? { visit, since: Date.now(), keyId: hold.keyId });
    else if (!isAnswered) this.#refuse(visit, 'store-unavailable');
    else this.#refuse(visit, registry.isReserved(name) ? 'app-away' : 'no-such-app');
  }

  /** Its app went away without having seen it, so it is for whichever comes next. */
  async #forwardAgain(visit: Visit, app: App, since: number): Promise<void> {
    // Not at once: the app's name may be about to change hands, here or at another node.
    await sleep(app.backend.transport === 'cluster' ? RETRY_MS : 0);
    await this.#registry.lookUp(app.name).catch(() => undefined);
    if (hasLeft(visit)) return;
    if (Date.now() - since > this.#settings.reconnectWait * 1000) this.#refuse(visit, 'tab-reconnecting');
    else this.forward(visit, app.name, { visit, since, keyId: app.grant.id });
  }

  #refuse(visit: Visit, code: FailureCode): void {
    countFailure(this.#context.failures, code, visit.caller.address);
    // Node drops the rest of a body only if nobody has begun to read it.
    if (visit.readAhead) visit.incoming.resume();
    sendFailure(visit, code);
  }

  #forget(request: RelayedRequest): void {
    this.#inFlight.remove(request.id);
    if (this.#inFlight.size === 0) this.#onDrained?.();
  }

  #retry(name: string): void {
    for (const waiter of this.#waiting.take(name)) this.forward(waiter.visit, name, waiter);
  }

  #sweep(): void {
    const now = Date.now();
    this.#waiting.check(now);
    for (const request of this.#inFlight.values()) request.check(now);
  }
}
