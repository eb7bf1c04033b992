import { IdTable } from '../../client-lib/protocol/id-table.ts';
import { MIN_STREAM_CREDIT, STREAM_CREDIT } from '../../client-lib/protocol/wire.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { countFailure, type FailureCode, sendFailure } from '../http/failures.ts';
import { hasLeft } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import type { App } from '../registry/app.ts';
import type { Registry } from '../registry/registry.ts';
import type { Settings } from '../settings/definitions.ts';
import { Admission } from './admission.ts';
import { RelayedRequest, type RequestContext } from './relayed-request.ts';
import { RelayStats } from './stats.ts';
import { WaitQueue } from './wait-queue.ts';

const SWEEP_MS = 250;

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

  /** `waitingSince` is given for a request that has been here before. */
  forward(visit: Visit, name: string, waitingSince?: number): void {
    const app = this.#registry.find(name);
    if (this.isClosing) this.#refuse(visit, 'shutting-down');
    else if (!app) void this.#lookElsewhere(visit, name, waitingSince);
    else if (app.backend.awaySince !== undefined) this.#waiting.add(name, { visit, since: waitingSince ?? Date.now() });
    else this.#start(visit, app);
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

  #start(visit: Visit, app: App): void {
    const overload = this.admission.refusalFor(app, subscriberOf(visit.caller.address), visit.heldBytes);
    if (overload) this.#refuse(visit, overload);
    else this.#inFlight.add(++this.#lastId, new RelayedRequest(this.#lastId, visit, app, this.#context));
  }

  /** A crowd's responses all come before any is seen to be slow. One behind another in a pipeline cannot leave yet. */
  #creditFor({ outgoing }: Visit): number | undefined {
    const { budget } = this.#context;
    const isCrowded = budget.isTight || this.#inFlight.size * STREAM_CREDIT > budget.limit / 4;
    return isCrowded || outgoing.socket === null ? MIN_STREAM_CREDIT : undefined;
  }

  async #lookElsewhere(visit: Visit, name: string, waitingSince: number | undefined): Promise<void> {
    const { leases } = this.#registry;
    const isAnswered =
      !leases ||
      (await leases.lookUp(name).then(
        () => true,
        () => false,
      ));
    if (hasLeft(visit)) return;
    if (this.#registry.find(name)) this.forward(visit, name, waitingSince);
    else this.#refuse(visit, isAnswered ? 'no-such-app' : 'store-unavailable');
  }

  #refuse(visit: Visit, code: FailureCode): void {
    countFailure(this.#context.failures, code, visit.caller.address);
    sendFailure(visit, code);
  }

  #forget(request: RelayedRequest): void {
    this.#inFlight.remove(request.id);
    if (this.#inFlight.size === 0) this.#onDrained?.();
  }

  #retry(name: string): void {
    for (const { visit, since } of this.#waiting.take(name)) this.forward(visit, name, since);
  }

  #sweep(): void {
    const now = Date.now();
    this.#waiting.check(now);
    for (const request of this.#inFlight.values()) request.check(now);
  }
}
