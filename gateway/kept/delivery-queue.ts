import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from '../../client-lib/shared/backoff.ts';
import { messageOf } from '../../client-lib/shared/text.ts';
import type { KeptState } from '../base/admin-api.ts';
import type { Log } from '../base/log.ts';
import type { App } from '../registry/app.ts';
import type { Registry } from '../registry/registry.ts';
import { Attempt, type AttemptContext } from './attempt.ts';
import { type Box, idOf } from './boxes.ts';
import { DamagedRecord, type KeptRecord, RECORD_VERSION } from './kept-store.ts';
import type { Records } from './records.ts';
import type { Sender } from './sender.ts';
import { type Readiness, WaitingSenders } from './waiting-senders.ts';

export interface QueueContext extends AttemptContext {
  registry: Registry;
  records: Records;
  log: Log;
  /** The gateway is stopping, so no attempt may start. */
  draining: AbortSignal;
}

/** After this many attempts a request lets the later ones go first. */
const STEP_ASIDE_AFTER = 5;
const AWAY_RETRY_MS = 1000;
const FAILED_PASS_MS = 60_000;
const RENEW_CLAIM_MS = 2000;

const retryMs = (attempts: number): number => backoffMs(attempts, 1000, 3_600_000);

/**
 * Delivers what one box owes, oldest first and one at a time, at the node that has its app.
 * A request whose sender still waits is claimed, and is delivered from the sender's node.
 */
export class DeliveryQueue {
  readonly #context: QueueContext;
  readonly #box: Box;
  readonly #senders = new WaitingSenders(() => this.#readiness().catch(() => 'not-soon'));
  /** It is waiting to try again, so a sender need not. */
  #isHeldUp = false;
  #running: Promise<void> | undefined;
  #hasNews = false;
  #failedPassAt = Date.now();

  constructor(context: QueueContext, box: Box) {
    this.#context = context;
    this.#box = box;
  }

  /** Resolves when it has stopped delivering what is owed. */
  get idle(): Promise<void> | undefined {
    return this.#running;
  }

  wake(): void {
    this.#hasNews = true;
    this.#running ??= this.#run()
      .catch((error: unknown) => this.#report(error))
      .finally(() => {
        this.#running = undefined;
      });
  }

  /** Once nothing older is owed. It need not wait for other claimed requests that are on their way. */
  async deliverClaimed(record: KeptRecord, sender: Sender): Promise<void> {
    const { store } = this.#context.records;
    const renewal = setInterval(
      () => store.renewClaim(idOf(this.#box), record.id).catch(() => undefined),
      RENEW_CLAIM_MS,
    );
    const app = await this.#senders.appFor(record.id, sender);
    if (app) await this.#attempt(app, record, sender).catch((error: unknown) => this.#report(error));
    clearInterval(renewal);
    sender.reply();
  }

  /** What is kept never goes to another key's app. */
  #canTake(app: App | undefined): app is App {
    return app?.grant.id === this.#box.keyId && app.backend.awaySince === undefined && !this.#context.draining.aborted;
  }

  get #liveApp(): App | undefined {
    const app = this.#context.registry.findHere(this.#box.name);
    return this.#canTake(app) ? app : undefined;
  }

  async #readiness(): Promise<Readiness> {
    const [{ registry, records, draining }, { name }] = [this.#context, this.#box];
    if (!registry.find(name)) await registry.lookUp(name);
    const app = registry.find(name);
    if (!this.#canTake(app))
      return !draining.aborted && (registry.find(name) || registry.holds.get(name)) ? 'soon' : 'not-soon';
    const oldestOwed = await records.store.oldestUnclaimed(idOf(this.#box));
    return oldestOwed && this.#isHeldUp ? 'not-soon' : { app, oldestOwed: oldestOwed ?? Infinity };
  }

  async #run(): Promise<void> {
    const { records, draining } = this.#context;
    for (let app = this.#liveApp; app; app = this.#liveApp) {
      this.#hasNews = false;
      const id = await records.store.oldestUnclaimed(idOf(this.#box));
      if (id === undefined && !this.#hasNews) return this.#retryFailed();
      const record = id === undefined ? undefined : await records.read(this.#box, id);
      const waitMs = record ? await this.#attempt(app, record) : 0;
      this.#isHeldUp = waitMs > 0;
      if (this.#isHeldUp) await sleep(waitMs, undefined, { signal: draining }).catch(() => undefined);
      this.#isHeldUp = false;
    }
  }

  /** Gives way as soon as anything else is owed. */
  async #retryFailed(): Promise<void> {
    const { records } = this.#context;
    if (Date.now() - this.#failedPassAt < FAILED_PASS_MS) return;
    this.#failedPassAt = Date.now();
    for (let after = 0, app = this.#liveApp; app; app = this.#liveApp) {
      const [entry] = await records.store.list(idOf(this.#box), { states: ['failed'], after, limit: 1 });
      if (!entry || (await records.store.oldestUnclaimed(idOf(this.#box))) !== undefined) return;
      const record = await records.read(this.#box, entry.id);
      const { at = 0, attempts = 0 } = record?.result ?? {};
      if (record && Date.now() > at + retryMs(attempts + 2)) await this.#attempt(app, record);
      after = entry.id;
    }
  }

  /** Resolves to how long the box should wait before its next attempt. */
  async #attempt(app: App, record: KeptRecord, sender?: Sender): Promise<number> {
    const { records, log } = this.#context;
    const outcome = await new Attempt(this.#context, app, record, sender)
      .run(record, records.body(this.#box, record))
      .catch((error: unknown) => (error instanceof DamagedRecord ? undefined : Promise.reject(error)));
    if (!outcome) return 0;
    if (outcome.is === 'away') return AWAY_RETRY_MS;
    const attempts = (record.result?.attempts ?? 0) + 1;
    const state: KeptState = outcome.is === 'closed' ? 'delivered' : attempts >= STEP_ASIDE_AFTER ? 'failed' : 'owed';
    await records.store.settle(idOf(this.#box), record.id, state, {
      version: RECORD_VERSION,
      attempts,
      at: Date.now(),
      ...outcome.result,
    });
    if (state !== record.state) records.events.add(state);
    if (state === 'failed' && record.state === 'owed')
      log.warn({ app: this.#box.name, id: `${record.id}` }, 'a kept request keeps failing, and steps aside');
    return state === 'owed' ? retryMs(attempts) : 0;
  }

  #report(error: unknown): void {
    this.#context.records.reportFault(`Kept requests cannot be delivered now: ${messageOf(error)}`);
  }
}
