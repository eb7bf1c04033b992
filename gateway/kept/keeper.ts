import { setTimeout as sleep } from 'node:timers/promises';
import { MAX_EVENT_BODY_BYTES } from '../../client-lib/shared/event-name.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import { messageOf } from '../../client-lib/shared/text.ts';
import type { Access } from '../access/access.ts';
import { Capacity } from '../base/capacity.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import { countFailure, type FailureCode, sendFailure } from '../http/failures.ts';
import { hasLeft } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import { visitHead } from '../relay/request-head.ts';
import type { Store } from '../store/store.ts';
import { BodyEnded, BodyReader } from './body-reader.ts';
import { type Box, Boxes, idOf } from './boxes.ts';
import { DeliveryQueue, type QueueContext } from './delivery-queue.ts';
import type { KeptRecord, KeptStore } from './kept-store.ts';
import { NoRoom } from './quota.ts';
import { MAX_BODY_BYTES, Records, TooLarge } from './records.ts';
import { Sender } from './sender.ts';
import { isKept, type KeepTerms } from './terms.ts';

export interface KeeperContext extends Omit<QueueContext, 'records' | 'draining' | 'closed'> {
  access: Access;
  failures: FailureCounts;
}

export interface KeptStorage {
  /** Has the document that says which names are kept. */
  store: Store;
  kept: KeptStore;
}

/** No news tells of what another node has stored, or of a claim that has run out. */
const WAKE_MS = 1000;
const MAX_EXPIRY_CHECK_MS = 60_000;
/** Each has a file open. */
const MAX_ARRIVING = 1024;

/** Stores the requests that an app has asked to have kept, and sees that it gets them. */
export class Keeper {
  readonly boxes: Boxes;
  readonly records: Records;
  readonly #context: KeeperContext;
  readonly #queues = new Map<string, DeliveryQueue>();
  readonly #arriving: Capacity;
  readonly #readers = new Set<BodyReader>();
  readonly #underWay = new Set<Promise<void>>();
  readonly #draining = new AbortController();
  readonly #closed = new AbortController();
  readonly #timers: NodeJS.Timeout[] = [];

  constructor(context: KeeperContext, { store, kept }: KeptStorage) {
    const { settings, access, log } = context;
    this.#context = context;
    this.boxes = new Boxes(store, access, log);
    this.records = new Records(kept, this.boxes, settings, log);
    this.#arriving = new Capacity(MAX_ARRIVING, settings.addressShare);
  }

  /** Before any request can come, or anybody can ask for a name. */
  async load(): Promise<void> {
    const { registry } = this.#context;
    await this.boxes.start();
    registry.otherOwnerOf = (name) => this.boxes.keeping(name)?.keyId;
    registry.on('change', (name) => this.#wake(this.boxes.named(name)));
  }

  start(): void {
    const { settings } = this.#context;
    const expire = (): Promise<void> =>
      this.records.deleteExpired().catch((error: unknown) => this.records.reportFault(messageOf(error)));
    this.#timers.push(
      setInterval(() => this.#wake(this.boxes.all), WAKE_MS).unref(),
      setInterval(expire, Math.min(MAX_EXPIRY_CHECK_MS, Math.max(WAKE_MS, settings.keepAge * 250))).unref(),
    );
  }

  /** Says whether the request is one to keep, and then answers it. */
  take(visit: Visit, name: string): boolean {
    const box = this.boxes.keeping(name);
    const { method = 'GET', upgrade } = visit.incoming;
    if (!box?.terms || upgrade || this.#closed.signal.aborted || !isKept(box.terms, method, visit.target)) return false;
    const work: Promise<void> = this.#keep(visit, box, box.terms).finally(() => this.#underWay.delete(work));
    this.#underWay.add(work);
    return true;
  }

  /** For a request that was added by other means, and is claimed. */
  async enqueue(box: Box, { id }: KeptRecord): Promise<void> {
    await this.records.store.releaseClaim(idOf(box), id).catch(() => undefined);
    this.#wake([box]);
  }

  /** Starts no more attempts, and gives what is under way the grace period to finish. Requests are still stored. */
  async drain(): Promise<void> {
    this.#draining.abort();
    await Promise.race([this.#idle(), sleep(this.#context.settings.shutdownGrace * 1000, undefined, { ref: false })]);
  }

  /** Ends what is still under way, and resolves when that is recorded. */
  async close(): Promise<void> {
    this.#closed.abort();
    for (const timer of this.#timers) clearInterval(timer);
    for (const reader of this.#readers) reader.stop('shutting-down');
    await this.#idle();
  }

  #idle(): Promise<unknown> {
    return Promise.all([...this.#underWay, ...[...this.#queues.values()].map(({ idle }) => idle)]);
  }

  async #keep(visit: Visit, box: Box, terms: KeepTerms): Promise<void> {
    const record = await this.#store(visit, box);
    if (typeof record !== 'object') return this.#refuse(visit, record);
    await this.#queueOf(box).deliverClaimed(record, new Sender(visit, terms));
    await this.enqueue(box, record);
  }

  /** Resolves to the record, or to why there is none. */
  async #store(visit: Visit, box: Box): Promise<KeptRecord | FailureCode | undefined> {
    if (Number(visit.incoming.headers['content-length']) > MAX_BODY_BYTES) return 'kept-too-large';
    const owner = subscriberOf(visit.caller.address);
    if (this.#arriving.makeRoom(owner)) return 'too-many-requests';
    const body = new BodyReader(visit, this.#context.settings.stallTimeout);
    const place = this.#arriving.add(owner, body);
    this.#readers.add(body);
    visit.heldBytes += Math.min(MAX_EVENT_BODY_BYTES, Number(visit.incoming.headers['content-length'] ?? Infinity));
    try {
      return await this.records.add(box, { head: visitHead(visit), receivedAt: Date.now() }, body, () =>
        body.stop('kept-full'),
      );
    } catch (error) {
      if (error instanceof BodyEnded) return error.code;
      if (error instanceof TooLarge) return 'kept-too-large';
      if (error instanceof NoRoom) return 'kept-full';
      this.records.reportFault(`A request cannot be kept: ${messageOf(error)}`);
      return 'kept-unstored';
    } finally {
      this.#readers.delete(body);
      this.#arriving.remove(place);
    }
  }

  #refuse(visit: Visit, code: FailureCode | undefined): void {
    if (!code || hasLeft(visit)) return;
    countFailure(this.#context.failures, code, visit.caller.address);
    sendFailure(visit, code);
  }

  #queueOf(box: Box): DeliveryQueue {
    const queue =
      this.#queues.get(idOf(box)) ??
      new DeliveryQueue(
        { ...this.#context, records: this.records, draining: this.#draining.signal, closed: this.#closed.signal },
        box,
      );
    this.#queues.set(idOf(box), queue);
    return queue;
  }

  #wake(boxes: Box[]): void {
    for (const box of boxes) if (this.#context.registry.findHere(box.name)) this.#queueOf(box).wake();
  }
}
