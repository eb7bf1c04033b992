import type { Log } from '../base/log.ts';
import type { Settings } from '../settings/definitions.ts';
import { defaultDataFolder } from './data-folder.ts';
import { FileStore } from './file-store.ts';
import type { Store } from './store.ts';

export const openFolder = ({ dataDir }: Pick<Settings, 'dataDir'>): Store =>
  new FileStore(dataDir ?? defaultDataFolder());

export async function openStore(settings: Settings, log?: Log): Promise<Store> {
  if (!settings.redisUrl) return openFolder(settings);
  return (await import('../cluster/redis-store.ts')).RedisStore.open(settings.redisUrl, log);
}
