import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { isPublicAddress } from '../../base/addresses.ts';
import type { Finding } from '../../base/admin-api.ts';
import type { Log } from '../../base/log.ts';
import type { PublicUrls } from '../../http/public-urls.ts';
import type { Settings } from '../../settings/definitions.ts';
import { Document } from '../../store/document.ts';
import type { Store } from '../../store/store.ts';
import { fail, pass, unknown } from '../finding.ts';
import type { NameServer } from '../name-server.ts';
import { WorkerThread } from '../worker-thread.ts';
import {
  ACME_FORMAT,
  type AcmeState,
  entryFor,
  failureAfter,
  nextOrderAt,
  type OrderStep,
  type Subject,
  withEntry,
} from './acme-state.ts';
import type { AcmeApi } from './acme-thread.ts';
import { type CertificateSource, type Credentials, dateOf, inspect } from './credentials.ts';

export interface AcmeContext {
  settings: Settings;
  store: Store;
  urls: PublicUrls;
  nameServer: NameServer;
  log: Log;
  /** False until the router has had its chance to open port 53. */
  isReady(): boolean;
  /** Why the authority is known to have no way to the DNS server. */
  obstacle(): string | undefined;
}

type Activity =
  /** `until` is set after the store has failed. */
  | { is: 'waiting'; until: number }
  | { is: 'ordering'; thread: WorkerThread<AcmeApi>; done: Promise<void> }
  | { is: 'closed' };

/** What an order changes in the stored state. */
type Outcome = (state: AcmeState) => Partial<AcmeState>;

const STEP_TIMEOUT_MS = 120_000;
const ORDER_TIMEOUT_MS = 2 * STEP_TIMEOUT_MS + 30_000;
/** Time for other gateways on the same store to pick the TXT values up. */
const PUBLISH_MS = 2500;
const STORE_RETRY_MS = 60_000;

const newAccountKey = (): string =>
  generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();

/** Gets and renews one certificate for the domain and its wildcard, by DNS-01 through the gateway's own DNS server. */
export class AcmeCertificate implements CertificateSource {
  readonly #context: AcmeContext;
  readonly #document: Document<AcmeState>;
  readonly #id = randomUUID();
  readonly #startedAt = Date.now();
  #install!: (credentials: Credentials, domain: string) => void;
  #state = ACME_FORMAT.empty;
  #installed: string | undefined;
  /** The outcome of an order, kept until the store has taken it. */
  #unsaved: ((state: AcmeState) => AcmeState) | undefined;
  #activity: Activity = { is: 'waiting', until: 0 };

  constructor(context: AcmeContext) {
    this.#context = context;
    this.#document = new Document(context.store, ACME_FORMAT);
  }

  get #subject(): Subject {
    return { domain: this.#context.urls.domain, directory: this.#context.settings.acmeDirectory };
  }

  /** No authority can reach a name that is made from a LAN address. */
  get #isOrderable(): boolean {
    return this.#context.settings.domain !== 'auto' || this.#context.urls.addresses.some(isPublicAddress);
  }

  /** A renewal is tried all the same, since the last validation found a way in. */
  get #obstacle(): string | undefined {
    return entryFor(this.#state.certificates, this.#subject) ? undefined : this.#context.obstacle();
  }

  async start(install: (credentials: Credentials, domain: string) => void): Promise<void> {
    this.#install = install;
    await this.#load();
    this.#context.urls.on('change', () => this.#adopt(this.#state));
    // The store calls back every few seconds even if nothing changed, which serves as the clock here.
    this.#document.watch(
      () =>
        void this.#load().then(
          () => this.#orderIfDue(),
          () => undefined,
        ),
    );
  }

  finding(): Finding {
    const certificate = entryFor(this.#state.certificates, this.#subject);
    const failure = entryFor(this.#state.failures, this.#subject);
    const until = certificate ? inspect(certificate).until : 0;
    if (failure) {
      const next = dateOf(nextOrderAt(this.#state, this.#subject, this.#startedAt));
      const advice = failure.wasValidating
        ? "The authority must reach this gateway's DNS server on port 53."
        : `This machine must reach ${failure.directory}, and that must accept the order.`;
      return fail(`Ordering a certificate failed: ${failure.message}`, `${advice} The next try is at ${next}.`);
    }
    if (until > Date.now()) return pass(`The certificate is valid until ${dateOf(until)}.`);
    if (this.#obstacle)
      return fail(
        `No certificate is ordered, because ${this.#obstacle}.`,
        'Mend the links above. The order then follows by itself.',
      );
    if (this.#isOrderable) return unknown('A certificate is being ordered.');
    return fail(
      'There is no public address to get a certificate for.',
      'Mend the links above, or set BA_PUBLIC_ADDRESS.',
    );
  }

  async close(): Promise<void> {
    const activity = this.#activity;
    this.#activity = { is: 'closed' };
    if (activity.is !== 'ordering') return;
    activity.thread.close();
    await activity.done;
  }

  async #load(): Promise<void> {
    if (this.#unsaved) await this.#document.update(this.#unsaved);
    this.#unsaved = undefined;
    this.#adopt(await this.#document.read());
  }

  #adopt(state: AcmeState): void {
    const { certificates, order } = state;
    const { domain } = this.#subject;
    // One from the staging directory, say, is still better than none until its successor is there.
    const best = entryFor(certificates, this.#subject) ?? certificates.find((other) => other.domain === domain);
    if (best && best.cert !== this.#installed) {
      this.#installed = best.cert;
      this.#install(best, domain);
    }
    if (`${order?.texts}` !== `${this.#state.order?.texts}`) {
      this.#context.nameServer.setTexts(new Map(order ? [[`_acme-challenge.${order.domain}`, order.texts]] : []));
    }
    this.#state = state;
  }

  async #save(change: (state: AcmeState) => AcmeState): Promise<void> {
    await this.#document.update(change);
    await this.#load();
  }

  #isDue(state: AcmeState): boolean {
    return Date.now() >= nextOrderAt(state, this.#subject, this.#startedAt);
  }

  #orderIfDue(): void {
    if (this.#activity.is !== 'waiting' || Date.now() < this.#activity.until) return;
    if (!this.#context.isReady() || !this.#isOrderable || this.#obstacle || !this.#isDue(this.#state)) return;
    const thread = new WorkerThread<AcmeApi>(new URL('./acme-thread.js', import.meta.url));
    const rest = (ms: number): void => {
      thread.close();
      if (this.#activity.is === 'ordering') this.#activity = { is: 'waiting', until: Date.now() + ms };
    };
    const done = this.#claimAndOrder(thread).then(
      () => rest(0),
      (error: unknown) => {
        this.#context.log.error(messageOf(error));
        rest(STORE_RETRY_MS);
      },
    );
    this.#activity = { is: 'ordering', thread, done };
  }

  async #claimAndOrder(thread: WorkerThread<AcmeApi>): Promise<void> {
    const order = { owner: this.#id, domain: this.#subject.domain, until: Date.now() + ORDER_TIMEOUT_MS, texts: [] };
    await this.#save((state) =>
      this.#isDue(state) ? { ...state, accountKey: state.accountKey ?? newAccountKey(), order } : state,
    );
    if (this.#state.order?.owner !== this.#id) return;

    const outcome = await this.#order(thread, (texts) =>
      this.#save((state) => ({ ...state, order: { ...order, texts } })),
    );
    this.#unsaved = (state) => ({ ...state, ...outcome(state), order: undefined });
    this.#adopt(this.#unsaved(this.#state));
    await this.#load();
    const { status, detail, advice } = this.finding();
    if (status === 'fail') this.#context.log.warn(`${detail} ${advice}`);
    else if (status === 'pass') this.#context.log.info(detail);
  }

  async #order(thread: WorkerThread<AcmeApi>, publish: (texts: string[]) => Promise<void>): Promise<Outcome> {
    const { settings, log } = this.#context;
    const subject = this.#subject;
    let step: OrderStep = 'requesting';
    try {
      log.info(`Ordering a certificate for ${subject.domain} and *.${subject.domain}`);
      const account = { accountKey: this.#state.accountKey ?? '', email: settings.acmeEmail ?? '' };
      await publish(await thread.call(STEP_TIMEOUT_MS, 'order', { ...subject, ...account }));
      await sleep(PUBLISH_MS);
      step = 'validating';
      const credentials = await thread.call(STEP_TIMEOUT_MS, 'complete');
      return ({ certificates, failures }) => ({
        certificates: withEntry(certificates, subject, { ...subject, ...credentials }),
        failures: withEntry(failures, subject),
      });
    } catch (error) {
      if (this.#activity.is === 'closed') return () => ({});
      const failure = failureAfter(this.#state, subject, step, error);
      return ({ failures }) => ({ failures: withEntry(failures, subject, failure) });
    }
  }
}
