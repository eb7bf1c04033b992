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
  nextOrderAt,
  retryDelayMs,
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
}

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
  #thread: WorkerThread<AcmeApi> | undefined;
  #ordering: Promise<void> | undefined;
  #pausedUntil = 0;
  #closed = false;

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
    if (this.#isOrderable) return unknown('A certificate is being ordered.');
    return fail(
      'There is no public address to get a certificate for.',
      'Mend the links above, or set BA_PUBLIC_ADDRESS.',
    );
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#thread?.close();
    await this.#ordering;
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
    return Date.now() >= Math.max(this.#pausedUntil, nextOrderAt(state, this.#subject, this.#startedAt));
  }

  #orderIfDue(): void {
    if (this.#closed || this.#ordering || !this.#context.isReady() || !this.#isOrderable || !this.#isDue(this.#state))
      return;
    this.#ordering = this.#claimAndOrder()
      .catch((error: unknown) => {
        this.#pausedUntil = Date.now() + STORE_RETRY_MS;
        this.#context.log.error(messageOf(error));
      })
      .finally(() => {
        this.#thread?.close();
        this.#ordering = undefined;
      });
  }

  async #claimAndOrder(): Promise<void> {
    const order = { owner: this.#id, domain: this.#subject.domain, until: Date.now() + ORDER_TIMEOUT_MS, texts: [] };
    await this.#save((state) =>
      this.#isDue(state) ? { ...state, accountKey: state.accountKey ?? newAccountKey(), order } : state,
    );
    const { accountKey = '', order: claimed } = this.#state;
    if (claimed?.owner !== this.#id) return;

    const { settings, log } = this.#context;
    const subject = this.#subject;
    let isValidating = false;
    let outcome = (_state: AcmeState): Partial<AcmeState> => ({});
    try {
      if (this.#closed) throw new Error('the gateway is stopping');
      log.info(`Ordering a certificate for ${subject.domain} and *.${subject.domain}`);
      this.#thread = new WorkerThread(new URL('./acme-thread.js', import.meta.url));
      const texts = await this.#thread.call(STEP_TIMEOUT_MS, 'order', {
        ...subject,
        accountKey,
        email: settings.acmeEmail ?? '',
      });
      await this.#save((state) => ({ ...state, order: { ...order, texts } }));
      await sleep(PUBLISH_MS);
      isValidating = true;
      const credentials = await this.#thread.call(STEP_TIMEOUT_MS, 'complete');
      outcome = ({ certificates, failures }) => ({
        certificates: withEntry(certificates, subject, { ...subject, ...credentials }),
        failures: withEntry(failures, subject),
      });
    } catch (error) {
      const last = entryFor(this.#state.failures, subject);
      // Hours without a connection say nothing about whether a validation will work.
      const count = last && (last.wasValidating || !isValidating) ? last.count + 1 : 1;
      const wasValidating = isValidating || (last?.wasValidating ?? false);
      const [at, { notBefore }] = [Date.now(), error as { notBefore?: number }];
      const retryAt = at + retryDelayMs(count, wasValidating);
      const failure = { ...subject, message: messageOf(error), count, wasValidating, at, retryAt, notBefore };
      if (!this.#closed) outcome = ({ failures }) => ({ failures: withEntry(failures, subject, failure) });
    }
    this.#unsaved = (state) => ({ ...state, ...outcome(state), order: undefined });
    this.#adopt(this.#unsaved(this.#state));
    await this.#load();
    const { status, detail, advice } = this.finding();
    if (status === 'fail') log.warn(`${detail} ${advice}`);
    else if (status === 'pass') log.info(detail);
  }
}
