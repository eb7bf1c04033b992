// What the Inbox records itself, for a key that may not keep. IndexedDB has a copy, for after a reload.

import { delMany, set, type UseStore, values } from 'idb-keyval';
import type { KeptDetail } from '../../base/admin-api.ts';
import { database } from '../database.ts';
import { toBase64 } from '../format.ts';
import type { Filter, History } from './history.ts';

export interface Arrival {
  version: 1;
  url: string;
  detail: KeptDetail;
  body: Uint8Array<ArrayBuffer>;
}

export const MAX_RECORDED = 200;
export const MAX_RECORDED_BYTES = 50_000_000;

const arrivalStore = database('inbox');

/** Storage can be turned off or full. The history then lasts as long as the page. */
const stored = <Value>(use: (store: UseStore) => Promise<Value>): Promise<Value | undefined> =>
  use(arrivalStore).catch(() => undefined);

class TabHistory implements History {
  readonly id = 'tab';
  readonly label = 'Recorded in this browser';
  /** The newest first. */
  #arrivals: Arrival[] = [];
  readonly #restored = stored(values<Arrival>).then((saved = []) => {
    this.#arrivals.push(...saved.filter(({ version }) => version === 1).reverse());
  });

  get url(): string {
    return this.#arrivals[0]?.url ?? '';
  }

  get isEmpty(): boolean {
    return this.#arrivals.length === 0;
  }

  add(arrival: Arrival): void {
    let bytes = 0;
    this.#arrivals.unshift(arrival);
    void stored((store) => set(arrival.detail.id, arrival, store));
    const isOver = ({ body }: Arrival, index: number): boolean => {
      bytes += body.length;
      return index >= MAX_RECORDED || bytes > MAX_RECORDED_BYTES;
    };
    void this.#drop(this.#arrivals.filter(isOver));
  }

  async list(filter: Filter): ReturnType<History['list']> {
    await this.#restored;
    return { requests: this.#matching(filter).map(({ detail }) => detail) };
  }

  async detail(id: string): Promise<KeptDetail> {
    return this.#find(id).detail;
  }

  async body(id: string): Promise<Uint8Array<ArrayBuffer>> {
    return this.#find(id).body;
  }

  async remove(id: string): Promise<void> {
    await this.#drop([this.#find(id)]);
  }

  clear(filter: Filter): Promise<void> {
    return this.#drop(this.#matching(filter));
  }

  async export(filter: Filter): Promise<Blob> {
    const lineOf = ({ detail, body }: Arrival): string =>
      `${JSON.stringify({ ...detail, bodyBase64: toBase64(body) })}\n`;
    return new Blob(this.#matching(filter).reverse().map(lineOf));
  }

  #matching({ state, search = '' }: Filter): Arrival[] {
    return this.#arrivals.filter(
      ({ detail }) =>
        (!state || detail.state === state) &&
        [detail.method, detail.target, detail.event, detail.status]
          .join(' ')
          .toLowerCase()
          .includes(search.toLowerCase()),
    );
  }

  #find(id: string): Arrival {
    const found = this.#arrivals.find(({ detail }) => detail.id === id);
    if (!found) throw new Error('That request is no longer recorded.');
    return found;
  }

  async #drop(unwanted: Arrival[]): Promise<void> {
    this.#arrivals = this.#arrivals.filter((arrival) => !unwanted.includes(arrival));
    await stored((store) =>
      delMany(
        unwanted.map(({ detail }) => detail.id),
        store,
      ),
    );
  }
}

export const tabHistory = new TabHistory();
