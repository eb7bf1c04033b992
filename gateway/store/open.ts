import type { Settings } from '../settings/definitions.ts';
import { defaultDataFolder } from './data-folder.ts';
import { FileStore } from './file-store.ts';
import type { Store } from './store.ts';

export async function openStore(settings: Settings): Promise<Store> {
  return new FileStore(settings.dataDir ?? defaultDataFolder());
}
