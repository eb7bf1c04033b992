import { mkdir, readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { KeptState } from '../base/admin-api.ts';
import { syncFolder } from '../store/sync-folder.ts';
import { SortedIds } from './sorted-ids.ts';

/** All that the index needs is in a file's name, so a start reads no file. */
const RECORD_NAME = /^(\d+)-(\d+)\.(owed|delivered|failed)$/;

export interface FileEntry {
  state: KeptState;
  /** With its result. */
  bytes: number;
}

/** The folder of one box, and the index of what is in it. */
export class FileBox {
  readonly folder: string;
  readonly entries = new Map<number, FileEntry>();
  readonly byState = { owed: new SortedIds(), delivered: new SortedIds(), failed: new SortedIds() };
  readonly claimed = new Set<number>();
  bytes = 0;
  #made: Promise<void> | undefined;
  #syncing: Promise<void> = Promise.resolve();
  #nextSync: Promise<void> | undefined;
  readonly #busy = new Map<number, Promise<unknown>>();

  constructor(folder: string) {
    this.folder = folder;
  }

  /** What a crash left half written was never acknowledged. */
  async load(): Promise<void> {
    const names = await readdir(this.folder);
    for (const name of names.sort()) {
      const [, id, bytes, state] = RECORD_NAME.exec(name) ?? [];
      if (id && !this.entries.has(Number(id)))
        this.put(Number(id), { state: state as KeptState, bytes: Number(bytes) });
      else if (name.endsWith('.part')) await rm(join(this.folder, name), { force: true });
    }
  }

  make(): Promise<void> {
    this.#made ??= mkdir(this.folder, { recursive: true, mode: 0o700 }).then(async (first) => {
      for (let made = this.folder; first && made.length >= first.length; made = dirname(made))
        await syncFolder(dirname(made));
    });
    return this.#made;
  }

  /** After a failure, in case somebody has deleted the folder. */
  makeAgain(): void {
    this.#made = undefined;
  }

  pathOf(id: number, { bytes, state }: FileEntry): string {
    return join(this.folder, `${id}-${bytes}.${state}`);
  }

  resultPathOf(id: number): string {
    return join(this.folder, `${id}.json`);
  }

  put(id: number, entry: FileEntry | undefined): void {
    const before = this.entries.get(id);
    if (before) this.byState[before.state].delete(id);
    if (entry) this.byState[entry.state].add(id);
    this.bytes += (entry?.bytes ?? 0) - (before?.bytes ?? 0);
    if (entry) this.entries.set(id, entry);
    else this.entries.delete(id);
  }

  /** All who ask during one sync share the next. */
  sync(): Promise<void> {
    this.#nextSync ??= this.#syncing.then(() => {
      this.#nextSync = undefined;
      const synced = syncFolder(this.folder);
      this.#syncing = synced.catch(() => undefined);
      return synced;
    });
    return this.#nextSync;
  }

  /** A record's file is renamed as its state changes, so one thing at a time is done with it. */
  inTurn<T>(id: number, work: (entry: FileEntry) => Promise<T>): Promise<T | undefined> {
    const run = (): Promise<T> | undefined => {
      const entry = this.entries.get(id);
      return entry && work(entry);
    };
    const done = (this.#busy.get(id) ?? Promise.resolve()).then(run);
    const over: Promise<unknown> = done
      .catch(() => undefined)
      .then(() => this.#busy.get(id) === over && this.#busy.delete(id));
    this.#busy.set(id, over);
    return done;
  }
}
