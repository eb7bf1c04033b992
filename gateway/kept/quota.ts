import { oneAtATime } from '../../client-lib/shared/one-at-a-time.ts';
import type { Settings } from '../settings/definitions.ts';
import { type Boxes, idOf } from './boxes.ts';
import type { KeptStore } from './kept-store.ts';

/** A request that is not stored yet. */
export interface Arriving {
  readonly box: string;
  bytes: number;
  displace(): void;
}

export class NoRoom extends Error {}

/** How many delivered requests go when the disk itself is full. */
const FREED_FOR_DISK = 100;

/** Keeps boxes within their limits. Delivered requests make room, the oldest first, and one that is owed never does. */
export class Quota {
  readonly #store: KeptStore;
  readonly #boxes: Boxes;
  readonly #settings: Settings;
  readonly #arriving = new Set<Arriving>();
  readonly #inTurn = oneAtATime();

  constructor(store: KeptStore, boxes: Boxes, settings: Settings) {
    this.#store = store;
    this.#boxes = boxes;
    this.#settings = settings;
  }

  /** Throws NoRoom if the request cannot have this many more bytes. */
  async grow(request: Arriving, bytes: number): Promise<void> {
    request.bytes += bytes;
    this.#arriving.add(request);
    if (!(await this.#shortageFor(request))) return;
    // One at a time, so that a request which is refused is not counted against the next.
    await this.#inTurn(() => this.#makeRoom(request));
  }

  leave(request: Arriving): void {
    this.#arriving.delete(request);
  }

  async freeDisk(): Promise<void> {
    for (let count = 0; count < FREED_FOR_DISK && (await this.#deleteDelivered(this.#boxes.all.map(idOf))); count++);
  }

  async #makeRoom(request: Arriving): Promise<void> {
    for (let shortage = await this.#shortageFor(request); shortage; shortage = await this.#shortageFor(request)) {
      const boxes = shortage === 'in-box' ? [request.box] : this.#boxes.all.map(idOf);
      if ((await this.#deleteDelivered(boxes)) || this.#displaceLarger(request, boxes)) continue;
      this.leave(request);
      throw new NoRoom();
    }
  }

  async #shortageFor({ box }: Arriving): Promise<'in-box' | 'in-all' | undefined> {
    const { keepBytes, keepBytesPerName, keepRequestsPerName } = this.#settings;
    const [usage, total] = await Promise.all([this.#store.usage(box), this.#store.totalBytes()]);
    let [count, bytes, allBytes] = [usage.owed + usage.delivered + usage.failed, usage.bytes, total];
    for (const other of this.#arriving) {
      allBytes += other.bytes;
      if (other.box === box) [count, bytes] = [count + 1, bytes + other.bytes];
    }
    if (count > keepRequestsPerName || bytes > keepBytesPerName) return 'in-box';
    return allBytes > keepBytes ? 'in-all' : undefined;
  }

  async #deleteDelivered(boxes: string[]): Promise<boolean> {
    const oldestIn = async (box: string): Promise<{ box: string; id: number }[]> =>
      (await this.#store.list(box, { states: ['delivered'], after: 0, limit: 1 })).map(({ id }) => ({ box, id }));
    const [oldest] = (await Promise.all(boxes.map(oldestIn))).flat().sort((one, other) => one.id - other.id);
    if (oldest) await this.#store.remove(oldest.box, oldest.id);
    return oldest !== undefined;
  }

  /** Uploads that never finish must not keep a webhook out. */
  #displaceLarger(request: Arriving, boxes: string[]): boolean {
    const larger = [...this.#arriving].filter(({ box, bytes }) => bytes > 2 * request.bytes && boxes.includes(box));
    const [largest] = larger.sort((one, other) => other.bytes - one.bytes);
    if (largest) this.leave(largest);
    largest?.displace();
    return largest !== undefined;
  }
}
