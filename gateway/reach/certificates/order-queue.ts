import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { messageOf } from '../../../client-lib/shared/text.ts';
import type { Log } from '../../base/log.ts';
import type { Settings } from '../../settings/definitions.ts';
import type { Document } from '../../store/document.ts';
import { WorkerThread } from '../worker-thread.ts';
import {
  ACME_FORMAT,
  type AcmeState,
  entryFor,
  type Failure,
  failureAfter,
  nextOrderAt,
  type Subject,
  validationsOf,
  withEntry,
} from './acme-state.ts';
import type { AcmeApi } from './acme-thread.ts';
import { type OrderResult, placeOrder, STEP_TIMEOUT_MS } from './order.ts';
import type { OrderInProgress, Way } from './ways.ts';

export interface OrderQueueContext {
  settings: Settings;
  log: Log;
  document: Document<AcmeState>;
  /** The domains to have a certificate for, the most urgent first. */
  wanted(): string[];
  /** That of another document. An authority may bind only one account to its key id. */
  otherAccountKey(): string | undefined;
  namesFor(domain: string): string[];
  /** Those that can work now, the best first. After a failed validation, the next one is tried. */
  waysFor(domain: string): Way[];
  onState(state: AcmeState): void;
  onOrdered(domain: string): void;
}

type Activity =
  /** `until` is set after the store has failed. */
  { is: 'waiting'; until: number } | { is: 'ordering'; stop: AbortController; done: Promise<void> } | { is: 'closed' };

/** Longer than any step. If its gateway dies, another takes the order over after this. */
const CLAIM_MS = 2 * STEP_TIMEOUT_MS + 30_000;
const STORE_RETRY_MS = 60_000;

const newAccountKey = (): string =>
  generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();

/** Gets and renews the certificates of one stored document, one at a time over all gateways on the store. */
export class OrderQueue {
  state = ACME_FORMAT.empty;
  readonly #context: OrderQueueContext;
  readonly #id = randomUUID();
  readonly #startedAt = Date.now();
  /** The outcome of an order, kept until the store has taken it. */
  #unsaved: ((state: AcmeState) => AcmeState) | undefined;
  #activity: Activity = { is: 'waiting', until: 0 };

  constructor(context: OrderQueueContext) {
    this.#context = context;
  }

  async start(): Promise<void> {
    await this.#load();
    // The store calls back every few seconds even if nothing changed, which serves as the clock here.
    this.#context.document.watch(
      () =>
        void this.#load().then(
          () => this.#orderIfDue(),
          () => undefined,
        ),
    );
  }

  certificateFor(domain: string): AcmeState['certificates'][number] | undefined {
    return entryFor(this.state.certificates, this.#subjectOf(domain));
  }

  failureFor(domain: string): Failure | undefined {
    return entryFor(this.state.failures, this.#subjectOf(domain));
  }

  nextOrderAt(domain: string, state = this.state): number {
    return nextOrderAt(state, this.#subjectOf(domain), this.#startedAt);
  }

  async close(): Promise<void> {
    const activity = this.#activity;
    this.#activity = { is: 'closed' };
    if (activity.is !== 'ordering') return;
    activity.stop.abort();
    await activity.done;
  }

  #subjectOf(domain: string): Subject {
    return { domain, directory: this.#context.settings.acmeDirectory };
  }

  async #load(): Promise<void> {
    const unsaved = this.#unsaved;
    if (unsaved) await this.#context.document.update(unsaved);
    if (this.#unsaved === unsaved) this.#unsaved = undefined;
    this.#adopt(await this.#context.document.read());
  }

  #adopt(state: AcmeState): void {
    this.state = state;
    this.#context.onState(state);
  }

  async #save(change: (state: AcmeState) => AcmeState): Promise<void> {
    await this.#context.document.update(change);
    await this.#load();
  }

  #orderIfDue(): void {
    if (this.#activity.is !== 'waiting' || Date.now() < this.#activity.until) return;
    const { wanted, waysFor, log } = this.#context;
    const domain = wanted().find((one) => Date.now() >= this.nextOrderAt(one) && waysFor(one).length > 0);
    if (!domain) return;
    const stop = new AbortController();
    const rest = (ms: number): void => {
      stop.abort();
      if (this.#activity.is === 'ordering') this.#activity = { is: 'waiting', until: Date.now() + ms };
    };
    const done = this.#claimAndOrder(domain, waysFor(domain), stop.signal).then(
      () => rest(0),
      (error: unknown) => {
        log.error(messageOf(error));
        rest(STORE_RETRY_MS);
      },
    );
    this.#activity = { is: 'ordering', stop, done };
  }

  async #claimAndOrder(domain: string, ways: Way[], signal: AbortSignal): Promise<void> {
    const { settings, otherAccountKey, namesFor, onOrdered, log } = this.#context;
    const thread = new WorkerThread<AcmeApi>(new URL('./acme-thread.js', import.meta.url));
    signal.addEventListener('abort', () => thread.close());
    const claim = { owner: this.#id, domain, until: Date.now() + CLAIM_MS, texts: [] };
    await this.#save((state) =>
      Date.now() >= this.nextOrderAt(domain, state)
        ? { ...state, accountKey: state.accountKey ?? otherAccountKey() ?? newAccountKey(), order: claim }
        : state,
    );
    if (this.state.order?.owner !== this.#id) return;

    const share: OrderInProgress['share'] = (answers) =>
      this.#save((state) => ({
        ...state,
        order: { ...claim, ...state.order, ...answers, until: Date.now() + CLAIM_MS },
      }));
    const way = ways[validationsOf(this.failureFor(domain)) % ways.length] as Way;
    const plan = { settings, accountKey: this.state.accountKey ?? '', names: namesFor(domain), way };
    log.info(`Ordering a certificate for ${plan.names.join(' and ')}, by ${way.type}`);
    const result = await placeOrder(thread, plan, { domain, signal, share });
    const outcome = 'error' in result && signal.aborted ? () => ({}) : this.#outcomeOf(domain, result, ways.length);
    this.#unsaved = (state) => ({ ...state, ...outcome(state), order: undefined });
    this.#adopt(this.#unsaved(this.state));
    await this.#load();
    if (!signal.aborted) onOrdered(domain);
  }

  #outcomeOf(domain: string, result: OrderResult, ways: number): (state: AcmeState) => Partial<AcmeState> {
    const [subject, wanted] = [this.#subjectOf(domain), this.#context.wanted()];
    if ('error' in result) {
      const failure = failureAfter(this.failureFor(domain), subject, result.cause, result.error, ways);
      return ({ failures }) => ({ failures: withEntry(failures, wanted, subject, failure) });
    }
    return ({ certificates, failures }) => ({
      certificates: withEntry(certificates, wanted, subject, { ...subject, ...result.credentials }),
      failures: withEntry(failures, wanted, subject),
    });
  }
}
