import { createHash } from 'node:crypto';
import { headerPairs } from '../../client-lib/protocol/http.ts';
import { eventNameOf, MAX_EVENT_BODY_BYTES } from '../../client-lib/shared/event-name.ts';
import { codeOf } from '../base/errors.ts';
import { KeyedCounter } from '../base/keyed-counter.ts';
import type { Log } from '../base/log.ts';
import type { Settings } from '../settings/definitions.ts';
import { type Box, type Boxes, idOf } from './boxes.ts';
import {
  checkedBody,
  DamagedRecord,
  type KeptRecord,
  type KeptRequest,
  type KeptStore,
  RECORD_VERSION,
  STATES,
} from './kept-store.ts';
import { type Arriving, NoRoom, Quota } from './quota.ts';

export const MAX_BODY_BYTES = 25 * 1024 * 1024;

export class TooLarge extends Error {}

/** The kept requests of all boxes: adding them within the limits, reading them, and deleting them in time. */
export class Records {
  readonly store: KeptStore;
  /** By what happened to a request, for the metrics. */
  readonly events = new KeyedCounter();
  readonly #boxes: Boxes;
  readonly #quota: Quota;
  readonly #settings: Settings;
  readonly #log: Log;
  #reportedAt = 0;

  constructor(store: KeptStore, boxes: Boxes, settings: Settings, log: Log) {
    this.store = store;
    this.#boxes = boxes;
    this.#quota = new Quota(store, boxes, settings);
    this.#settings = settings;
    this.#log = log;
  }

  /** The caller has the record claimed. `displace` ends the body, because a smaller request needs its room. */
  async add(
    box: Box,
    about: Pick<KeptRequest, 'head' | 'receivedAt' | 'replayOf'>,
    body: AsyncIterable<Uint8Array> | Uint8Array[],
    displace = (): void => undefined,
  ): Promise<KeptRecord> {
    const [quota, hash] = [this.#quota, createHash('sha256')];
    const arriving: Arriving = { box: idOf(box), bytes: JSON.stringify(about).length, displace };
    let [bodyBytes, start] = [0, [] as Uint8Array[]];
    async function* counted(): AsyncGenerator<Uint8Array> {
      for await (const chunk of body) {
        bodyBytes += chunk.length;
        if (bodyBytes > MAX_BODY_BYTES) throw new TooLarge();
        await quota.grow(arriving, chunk.length);
        if (bodyBytes > MAX_EVENT_BODY_BYTES) start = [];
        else start.push(chunk);
        hash.update(chunk);
        yield chunk;
      }
      if (bodyBytes === 0) await quota.grow(arriving, 0);
    }
    let request: KeptRequest | undefined;
    const describe = (): KeptRequest => {
      const event = eventNameOf(headerPairs(about.head.headers), Buffer.concat(start));
      request ??= { version: RECORD_VERSION, ...about, bodyBytes, sha256: hash.digest('hex'), event };
      return request;
    };
    try {
      const id = await this.store.append(idOf(box), counted(), describe);
      this.events.add('stored');
      return { id, state: 'owed', request: describe(), result: undefined };
    } catch (error) {
      if (!['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '')) throw error;
      await quota.freeDisk();
      throw new NoRoom();
    } finally {
      quota.leave(arriving);
    }
  }

  /** A damaged record is set aside, and is then as if it were not there. */
  read(box: Box, id: number): Promise<KeptRecord | undefined> {
    return this.store.read(idOf(box), id).catch((error: unknown) => this.#setAsideIfDamaged(box, id, error));
  }

  async *body(box: Box, record: KeptRecord): AsyncGenerator<Uint8Array> {
    try {
      yield* checkedBody(this.store, idOf(box), record);
    } catch (error) {
      await this.#setAsideIfDamaged(box, record.id, error);
      throw error;
    }
  }

  async deleteExpired(): Promise<void> {
    const before = Math.floor((Date.now() - this.#settings.keepAge * 1000) * 1000);
    for (const box of this.#boxes.all) {
      const undelivered = await this.deleteAll(box, Math.max(1, before));
      this.events.add('expired', undelivered);
      if (undelivered > 0)
        this.#log.warn(
          { app: box.name, requests: undelivered },
          'kept requests have expired undelivered (BA_KEEP_AGE)',
        );
      const isEmpty = (await this.store.list(idOf(box), { states: STATES, limit: 1 })).length === 0;
      if (isEmpty && !box.terms) await this.#boxes.forget(box);
    }
  }

  /** Resolves to how many of them had not been delivered. */
  async deleteAll(box: Box, before: number | undefined, states = STATES): Promise<number> {
    let undelivered = 0;
    for (let from = before; ; ) {
      const entries = await this.store.list(idOf(box), { states, before: from, limit: 256 });
      if (entries.length === 0) return undelivered;
      for (const { id, state } of entries)
        if ((await this.store.remove(idOf(box), id)) && state !== 'delivered') undelivered++;
      from = entries.at(-1)?.id;
    }
  }

  /** A store that is away fails every request, so this is logged once a minute. */
  reportFault(message: string): void {
    if (Date.now() - this.#reportedAt < 60_000) return;
    this.#reportedAt = Date.now();
    this.#log.error(message);
  }

  async #setAsideIfDamaged(box: Box, id: number, error: unknown): Promise<undefined> {
    if (!(error instanceof DamagedRecord)) throw error;
    const place = await this.store.setAside(idOf(box), id);
    if (!place) return;
    this.events.add('damaged');
    this.#log.error({ app: box.name }, `A kept request is damaged: ${error.message}. It is set aside as ${place}`);
  }
}
