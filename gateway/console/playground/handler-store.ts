import { del, get, set } from 'idb-keyval';
import { type StoreEntries, setStoreEntry } from '../../../client-lib/shared/sandbox-messages.ts';
import { database } from '../database.ts';

const stores = database('handler-stores');

export const deleteStore = (id: string): Promise<void> => del(id, stores).catch(() => undefined);

/** One handler's store. Its code reaches it only through `set`. */
export class HandlerStore {
  readonly #id: string;
  readonly #entries: Map<string, string>;
  #saving: Promise<void> | undefined;

  static async open(id: string): Promise<HandlerStore> {
    const saved = await get<{ version: number; entries: StoreEntries }>(id, stores).catch(() => undefined);
    if (saved && saved.version !== 1) throw new Error("This handler's store is from a newer console.");
    return new HandlerStore(id, saved?.entries ?? []);
  }

  private constructor(id: string, entries: StoreEntries) {
    this.#id = id;
    this.#entries = new Map(entries);
  }

  get entries(): StoreEntries {
    return [...this.#entries];
  }

  /** Resolves when it is saved. Writes that come together are saved together. */
  set(key: string, json: string | undefined): Promise<void> {
    setStoreEntry(this.#entries, `${key}`, json === undefined ? json : `${json}`);
    // The read waits its turn behind the last write.
    this.#saving ??= get('', stores)
      .finally(() => {
        this.#saving = undefined;
      })
      .then(() => set(this.#id, { version: 1, entries: this.entries }, stores));
    return this.#saving;
  }
}
