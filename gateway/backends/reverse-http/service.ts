import { hashOf } from '../../access/keys.ts';
import { Refusal } from '../../base/errors.ts';
import type { Caller } from '../../http/caller.ts';
import type { BackendContext } from '../context.ts';
import type { Delivery } from './delivery.ts';
import { Registration } from './registration.ts';

export interface Terms {
  token: string | undefined;
  lease: string | undefined;
}

const DEFAULT_LEASE_SECONDS = 60;
const MAX_LEASE_SECONDS = 3600;
/** An app that registers again and again would otherwise gather Request URLs without bound. */
const MAX_UNUSED_IDS = 256;
const MAX_ABANDONED = 4096;

/** A token counts only with its own key. */
const tokenHashOf = (keyId: string, token: string): string => `${keyId}/${hashOf(token)}`;

function leaseOf(text: string): number {
  if (!/^\d+$/.test(text)) throw new Refusal('invalid-argument', 'The lease must be a whole number of seconds.');
  return Math.max(1, Math.min(MAX_LEASE_SECONDS, Number(text)));
}

/** The registrations, and the secret ids in their Private Application URLs and Request URLs. */
export class ReverseHttpService {
  readonly #context: BackendContext;
  readonly #registrations = new Map<string, Registration>();
  readonly #toPoll = new Map<string, Registration>();
  readonly #toAnswer = new Map<string, Delivery>();
  /** Requests whose visitor has left. A reply to one is still accepted. */
  readonly #abandoned = new Set<string>();
  /** With those that have ended, and may still answer. */
  readonly #answering = new Set<Registration>();

  constructor(context: BackendContext) {
    this.#context = context;
  }

  list(): Registration[] {
    return [...this.#registrations.values()];
  }

  find(id: string): Registration | undefined {
    return this.#registrations.get(id);
  }

  async register(
    name: string | undefined,
    terms: Terms,
    key: string | undefined,
    caller: Caller,
  ): Promise<{ registration: Registration; isNew: boolean }> {
    const { registry, quota, settings, budget, log, newId } = this.#context;
    const grant = this.#context.access.admit(key, caller);
    if (name === undefined) throw new Refusal('invalid-name', 'The form needs a name.');
    const leaseSeconds = terms.lease === undefined ? DEFAULT_LEASE_SECONDS : leaseOf(terms.lease);
    const holder = registry.findHere(name.toLowerCase())?.backend;
    if (holder instanceof Registration && terms.token && holder.tokenHash === tokenHashOf(grant.id, terms.token)) {
      this.reconfigure(holder, terms);
      return { registration: holder, isNew: false };
    }

    const freePlace = quota.take(caller);
    const registration = new Registration(newId(), caller, tokenHashOf(grant.id, terms.token || newId()), {
      settings,
      budget,
      onIdle: (idle) => this.#answering.delete(idle),
      onOver: (delivery) => this.#forget(delivery),
      onEnd: ({ id, app, unusedIds, isEvicted }) => {
        freePlace();
        this.#registrations.delete(id);
        for (const unused of unusedIds) this.#toPoll.delete(unused);
        // The draft lets requests that were handed over be answered, however long that takes. An eviction does not.
        if (app) registry.release(app, isEvicted ? {} : { graceMs: Infinity });
        if (app) log.info({ app: app.name }, 'app closed');
      },
    });
    registration.leaseSeconds = leaseSeconds;
    try {
      registration.app = await registry.claim({ name, ifTaken: 'fail' }, { id: 0, backend: registration, grant });
    } catch (error) {
      registration.end(410);
      throw error;
    }
    this.#registrations.set(registration.id, registration);
    this.#answering.add(registration);
    log.info({ app: registration.app.name, address: caller.address }, 'app registered');
    return { registration, isNew: true };
  }

  reconfigure(registration: Registration, { token, lease }: Terms): void {
    if (lease !== undefined) registration.leaseSeconds = leaseOf(lease);
    if (token) registration.tokenHash = tokenHashOf(registration.app.grant.id, token);
    registration.renew();
  }

  issueRequestId(registration: Registration): string {
    const id = this.#context.newId();
    const [oldest = ''] = registration.unusedIds;
    if (registration.unusedIds.size >= MAX_UNUSED_IDS) this.#retire(oldest);
    registration.unusedIds.add(id);
    this.#toPoll.set(id, registration);
    return id;
  }

  polledBy(id: string): Registration | undefined {
    return this.#toPoll.get(id);
  }

  /** From now on the id is the one to reply to. */
  handOver(id: string, delivery: Delivery): void {
    this.#retire(id);
    this.#toAnswer.set(id, delivery);
    delivery.id = id;
  }

  /** Each request can be answered once. */
  takeForReply(id: string): Delivery | 'abandoned' | undefined {
    const delivery = this.#toAnswer.get(id);
    this.#toAnswer.delete(id);
    return delivery ?? (this.#abandoned.delete(id) ? 'abandoned' : undefined);
  }

  /** A key that no longer holds answers nothing more. */
  enforceKeys(): void {
    for (const registration of this.#answering)
      if (this.#context.access.whyInvalid(registration.app.grant)) registration.cutAnswers();
  }

  close(): void {
    for (const registration of this.#registrations.values()) registration.end(503);
  }

  #retire(id: string): void {
    this.#toPoll.get(id)?.unusedIds.delete(id);
    this.#toPoll.delete(id);
  }

  #forget({ id }: Delivery): void {
    if (id === undefined || !this.#toAnswer.delete(id)) return;
    const [oldest = ''] = this.#abandoned;
    if (this.#abandoned.add(id).size > MAX_ABANDONED) this.#abandoned.delete(oldest);
  }
}
