import { randomUUID } from 'node:crypto';
import { open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { KeptState } from '../base/admin-api.ts';
import { codeOf } from '../base/errors.ts';
import { FileBox } from './file-box.ts';
import {
  CHUNK_BYTES,
  DamagedRecord,
  type Entry,
  firstOf,
  type KeptRecord,
  type KeptRequest,
  type KeptResult,
  type KeptStore,
  keptResult,
  parseStored,
  type Range,
  type Usage,
} from './kept-store.ts';
import { readDescription, writeRecord } from './record-file.ts';

/** The faults of one file. Any other, such as running out of descriptors, passes. */
function asDamage(error: unknown): never {
  throw ['ENOENT', 'EIO', 'EISDIR', 'EACCES'].includes(codeOf(error) ?? '')
    ? new DamagedRecord(`its file cannot be read (${codeOf(error)})`)
    : error;
}

/** Keeps each request as a private file, in a folder for each box. */
export class FileKeptStore implements KeptStore {
  readonly #folder: string;
  readonly #boxes = new Map<string, FileBox>();
  #lastId = 0;

  static async open(folder: string): Promise<FileKeptStore> {
    const store = new FileKeptStore(folder);
    const found = await readdir(folder, { withFileTypes: true }).catch((error: unknown) =>
      ['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '') ? [] : Promise.reject(error),
    );
    for (const { name } of found.filter((entry) => entry.isDirectory())) {
      const box = store.#box(name);
      await box.load();
      // The clock may have gone back meanwhile.
      for (const id of box.entries.keys()) store.#lastId = Math.max(store.#lastId, id);
    }
    return store;
  }

  private constructor(folder: string) {
    this.#folder = folder;
  }

  async append(name: string, body: AsyncIterable<Uint8Array>, describe: () => KeptRequest): Promise<number> {
    const box = this.#box(name);
    let path = join(box.folder, `${randomUUID()}.part`);
    try {
      await box.make();
      const entry = { state: 'owed', bytes: await writeRecord(path, body, describe) } as const;
      this.#lastId = Math.max(this.#lastId + 1, Date.now() * 1000);
      const id = this.#lastId;
      await rename(path, box.pathOf(id, entry));
      path = box.pathOf(id, entry);
      await box.sync();
      box.claimed.add(id);
      box.put(id, entry);
      return id;
    } catch (error) {
      box.makeAgain();
      await rm(path, { force: true }).catch(() => undefined);
      throw error;
    }
  }

  async renewClaim(): Promise<void> {}

  async releaseClaim(name: string, id: number): Promise<void> {
    this.#box(name).claimed.delete(id);
  }

  async oldestUnclaimed(name: string): Promise<number | undefined> {
    const { byState, claimed } = this.#box(name);
    return byState.owed.find((id) => !claimed.has(id));
  }

  async list(name: string, { states, after, before = Infinity, limit }: Range): Promise<Entry[]> {
    const { byState } = this.#box(name);
    const idsOf = (state: KeptState): number[] =>
      after === undefined ? byState[state].before(before, limit) : byState[state].after(after, limit);
    const found = states.flatMap((state) => idsOf(state).map((id) => ({ id, state })));
    return firstOf(found, { after, limit });
  }

  read(name: string, id: number): Promise<KeptRecord | undefined> {
    const box = this.#box(name);
    return box.inTurn(id, async (entry) => {
      const request = await readDescription(box.pathOf(id, entry)).catch(asDamage);
      // A result is not synced. To lose one costs only the count of attempts and the answer that is shown.
      const result = parseStored(keptResult, await readFile(box.resultPathOf(id), 'utf8').catch(() => undefined));
      return { id, state: entry.state, request, result };
    });
  }

  async *readBody(name: string, { id, request }: KeptRecord): AsyncGenerator<Uint8Array> {
    const box = this.#box(name);
    const file = await box.inTurn(id, (entry) => open(box.pathOf(id, entry)).catch(asDamage));
    if (!file) throw new DamagedRecord('it has been deleted');
    try {
      for (let start = 0; start < request.bodyBytes; start += CHUNK_BYTES) {
        const chunk = Buffer.alloc(Math.min(CHUNK_BYTES, request.bodyBytes - start));
        await file.read(chunk, 0, chunk.length, start).catch(asDamage);
        yield chunk;
      }
    } finally {
      await file.close();
    }
  }

  async settle(name: string, id: number, state: KeptState, result: KeptResult): Promise<void> {
    const [box, text] = [this.#box(name), JSON.stringify(result)];
    await box.inTurn(id, async (entry) => {
      const settled = { state, bytes: entry.bytes + (state === 'delivered' ? text.length : 0) };
      // On a full disk, it matters more that it is not delivered again.
      await writeFile(box.resultPathOf(id), text, { mode: 0o600 }).catch(() => undefined);
      await rename(box.pathOf(id, entry), box.pathOf(id, settled));
      box.put(id, settled);
    });
  }

  async remove(name: string, id: number): Promise<boolean> {
    return (await this.#takeOut(name, id, (path) => rm(path, { force: true }))) !== undefined;
  }

  async setAside(name: string, id: number): Promise<string | undefined> {
    const path = await this.#takeOut(name, id, (from) => rename(from, `${from}.damaged`).catch(() => undefined));
    return path && `${path}.damaged`;
  }

  async usage(name: string): Promise<Usage> {
    const { byState, bytes } = this.#box(name);
    return { owed: byState.owed.size, delivered: byState.delivered.size, failed: byState.failed.size, bytes };
  }

  async totalBytes(): Promise<number> {
    return [...this.#boxes.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  #box(name: string): FileBox {
    const box = this.#boxes.get(name) ?? new FileBox(join(this.#folder, name));
    this.#boxes.set(name, box);
    return box;
  }

  #takeOut(name: string, id: number, dispose: (path: string) => Promise<void>): Promise<string | undefined> {
    const box = this.#box(name);
    return box.inTurn(id, async (entry) => {
      box.put(id, undefined);
      await rm(box.resultPathOf(id), { force: true });
      await dispose(box.pathOf(id, entry));
      return box.pathOf(id, entry);
    });
  }
}
