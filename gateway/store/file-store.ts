import { type FSWatcher, watch } from 'node:fs';
import { mkdir, open, readFile, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../client-lib/shared/text.ts';
import { codeOf, Refusal, SetupError } from '../base/errors.ts';
import { defaultDataFolder } from './data-folder.ts';
import { REREAD_MS, type Store } from './store.ts';
import { syncFolder } from './sync-folder.ts';

/** A writer holds the lock for milliseconds. One that has had it for this long was killed. */
const STALE_LOCK_MS = 5000;

/** Keeps each document as a private file in the data folder. */
export class FileStore implements Store {
  readonly #folder: string;
  readonly #stopWatching: (() => void)[] = [];

  constructor(folder: string = defaultDataFolder()) {
    this.#folder = folder;
  }

  locate(name: string): string {
    return join(this.#folder, `${name}.json`);
  }

  async read(name: string): Promise<string | undefined> {
    try {
      return await readFile(this.locate(name), 'utf8');
    } catch (cause) {
      if (codeOf(cause) === 'ENOENT') return undefined;
      throw new SetupError(`Cannot read ${this.locate(name)}: ${messageOf(cause)}`, { cause });
    }
  }

  async update(name: string, change: (text: string | undefined) => string): Promise<void> {
    const file = this.locate(name);
    try {
      await mkdir(this.#folder, { recursive: true, mode: 0o700 });
      await withLock(`${file}.lock`, async () => this.#replace(file, change(await this.read(name))));
    } catch (cause) {
      if (cause instanceof SetupError || cause instanceof Refusal) throw cause;
      throw new SetupError(`Cannot write ${file}, so it is unchanged: ${messageOf(cause)}`, { cause });
    }
  }

  watch(name: string, onChange: () => void): void {
    let watcher: FSWatcher | undefined;
    const startWatcher = (): void => {
      try {
        watcher ??= watch(this.#folder, { persistent: false }, (_event, file) => file === `${name}.json` && onChange());
        if (watcher.listenerCount('error') === 0) watcher.on('error', () => undefined);
      } catch {
        // The folder is not there yet, or cannot be watched.
      }
    };
    startWatcher();
    const timer = setInterval(() => {
      startWatcher();
      onChange();
    }, REREAD_MS).unref();
    this.#stopWatching.push(() => {
      clearInterval(timer);
      watcher?.close();
    });
  }

  close(): void {
    for (const stop of this.#stopWatching.splice(0)) stop();
  }

  /** After a crash at any point, the file is either the old one or the new one. */
  async #replace(file: string, text: string): Promise<void> {
    const draft = `${file}.new`;
    await rm(draft, { force: true });
    const handle = await open(draft, 'wx', 0o600);
    try {
      // `sudo browseraccess key …` must not leave a file that the gateway's own user cannot read.
      if (process.getuid?.() === 0) await stat(this.#folder).then(({ uid, gid }) => handle.chown(uid, gid));
      await handle.writeFile(text);
      await handle.sync();
      await rename(draft, file);
    } finally {
      await handle.close();
      await rm(draft, { force: true });
    }
    // The file has changed by now, so this must not be reported as a failure to change it.
    await syncFolder(this.#folder).catch(() => undefined);
  }
}

async function withLock(lock: string, work: () => Promise<void>): Promise<void> {
  for (;;) {
    try {
      await (await open(lock, 'wx', 0o600)).close();
      break;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
      const takenAt = (await stat(lock).catch(() => undefined))?.mtimeMs ?? Date.now();
      if (Math.abs(Date.now() - takenAt) > STALE_LOCK_MS) await rm(lock, { force: true });
      else await sleep(5 + Math.random() * 20);
    }
  }
  try {
    await work();
  } finally {
    await rm(lock, { force: true });
  }
}
