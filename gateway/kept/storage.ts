import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Settings } from '../settings/definitions.ts';
import { isThrowaway } from '../settings/resolve.ts';
import { defaultDataFolder } from '../store/data-folder.ts';
import { FileStore } from '../store/file-store.ts';
import { FileKeptStore } from './file-kept-store.ts';
import type { KeptStorage } from './keeper.ts';

/** In the data folder. A throwaway gateway gets a folder of its own, which is made only if it keeps anything. */
export async function openKeptFolder(settings: Settings): Promise<KeptStorage & { close(): Promise<void> }> {
  const folder = isThrowaway(settings)
    ? join(tmpdir(), `browseraccess-${randomUUID()}`)
    : (settings.dataDir ?? defaultDataFolder());
  const store = new FileStore(folder);
  return {
    store,
    kept: await FileKeptStore.open(join(folder, 'kept')),
    async close() {
      store.close();
      if (isThrowaway(settings)) await rm(folder, { recursive: true, force: true });
    },
  };
}
