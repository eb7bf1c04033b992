import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isPublicAddress } from '../addresses.ts';
import { messageOf } from '../errors.ts';
import { type Finding, fail, pass, unknown } from '../finding.ts';
import { Isolated } from '../isolated.ts';
import type { Log } from '../log.ts';
import type { NameServer } from '../reach/name-server.ts';
import type { Whereabouts } from '../reach/whereabouts.ts';
import type { Settings } from '../settings/definitions.ts';
import { Document } from '../store/document.ts';
import type { Store } from '../store/store.ts';
import { ACME_FORMAT, type AcmeState, isFor, nextOrderAt, retryDelayMs, type Subject } from './acme-state.ts';
import type { AcmeApi } from './acme-thread.ts';
import { type CertificateSource, type Credentials, dateOf, inspect } from './credentials.ts';

export interface AcmeParts {
  settings: Settings;
  store: Store;
  whereabouts: Whereabouts;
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
  readonly #parts: AcmeParts;
  readonly #document: Document<AcmeState>;
  readonly #id = randomUUID();
  readonly #startedAt = Date.now();
  #install!: (credentials: Credentials, domain: string) => void;
  #state: AcmeState = {};
  #thread: Isolated<AcmeApi> | undefined;
  #ordering: Promise<void> | undefined;
  #pausedUntil = 0;
  #closed = false;

  constructor(parts: AcmeParts) {
    this.#parts = parts;
    this.#document = new Document(parts.store, ACME_FORMAT);
  }

  get #subject(): Subject {
    return { domain: this.#parts.whereabouts.domain, directory: this.#parts.settings.acmeDirectory };
  }

  /** No authority can reach a name that is made from a LAN address. */
  get #isOrderable(): boolean {
    return this.#parts.settings.domain !== 'auto' || this.#parts.whereabouts.addresses.some(isPublicAddress);
  }

  async start(install: (credentials: Credentials, domain: string) => void): Promise<void> {
    this.#install = install;
    await this.#load();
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
    const certificate = isFor(this.#state.certificate, this.#subject);
    const failure = isFor(this.#state.failure, this.#subject);
    const until = certificate ? inspect(certificate).until : 0;
    if (failure) {
      const next = dateOf(nextOrderAt(this.#state, this.#subject, this.#startedAt));
      const advice = `The authority must reach this gateway's DNS server on port 53. The next try is at ${next}.`;
      return fail(`Ordering a certificate failed: ${failure.message}`, advice);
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
    const state = await this.#document.read();
    const before = this.#state;
    const { certificate, order } = state;
    this.#state = state;
    // One from the staging directory, say, is still better than none until its successor is there.
    if (certificate && certificate.cert !== before.certificate?.cert) this.#install(certificate, certificate.domain);
    if (`${order?.texts}` === `${before.order?.texts}`) return;
    this.#parts.nameServer.setTexts(new Map(order ? [[`_acme-challenge.${this.#subject.domain}`, order.texts]] : []));
  }

  async #save(change: (state: AcmeState) => AcmeState): Promise<void> {
    await this.#document.update(change);
    await this.#load();
  }

  #isDue(state: AcmeState): boolean {
    return Date.now() >= Math.max(this.#pausedUntil, nextOrderAt(state, this.#subject, this.#startedAt));
  }

  #orderIfDue(): void {
    if (this.#closed || this.#ordering || !this.#parts.isReady() || !this.#isOrderable || !this.#isDue(this.#state))
      return;
    this.#ordering = this.#claimAndOrder()
      .catch((error: unknown) => {
        this.#pausedUntil = Date.now() + STORE_RETRY_MS;
        this.#parts.log.error(messageOf(error));
      })
      .finally(() => {
        this.#thread?.close();
        this.#ordering = undefined;
      });
  }

  async #claimAndOrder(): Promise<void> {
    const order = { owner: this.#id, until: Date.now() + ORDER_TIMEOUT_MS, texts: [] };
    await this.#save((state) =>
      this.#isDue(state) ? { ...state, accountKey: state.accountKey ?? newAccountKey(), order } : state,
    );
    const { accountKey = '', order: claimed } = this.#state;
    if (claimed?.owner !== this.#id) return;

    const { settings, log } = this.#parts;
    const subject = this.#subject;
    let isValidating = false;
    let outcome: AcmeState = {};
    try {
      if (this.#closed) throw new Error('the gateway is stopping');
      log.info(`Ordering a certificate for ${subject.domain} and *.${subject.domain}`);
      this.#thread = new Isolated(new URL('./acme-thread.js', import.meta.url));
      const texts = await this.#thread.call(STEP_TIMEOUT_MS, 'order', {
        ...subject,
        accountKey,
        email: settings.acmeEmail ?? '',
      });
      await this.#save((state) => ({ ...state, order: { ...order, texts } }));
      await sleep(PUBLISH_MS);
      isValidating = true;
      const credentials = await this.#thread.call(STEP_TIMEOUT_MS, 'complete');
      outcome = { certificate: { ...subject, ...credentials }, failure: undefined };
    } catch (error) {
      const last = isFor(this.#state.failure, subject);
      // Hours without a connection say nothing about whether a validation will work.
      const count = last && (last.wasValidating || !isValidating) ? last.count + 1 : 1;
      const wasValidating = isValidating || (last?.wasValidating ?? false);
      const [at, { notBefore }] = [Date.now(), error as { notBefore?: number }];
      const retryAt = at + retryDelayMs(count, wasValidating);
      if (!this.#closed)
        outcome = { failure: { ...subject, message: messageOf(error), count, wasValidating, at, retryAt, notBefore } };
    }
    await this.#save((state) => ({ ...state, ...outcome, order: undefined }));
    const { status, detail, advice } = this.finding();
    if (status === 'fail') log.warn(`${detail} ${advice}`);
    else if (status === 'pass') log.info(detail);
  }
}
