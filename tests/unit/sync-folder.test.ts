import { expect, test } from 'vitest';
import { syncFolder } from '../../gateway/store/sync-folder.ts';

test.runIf(process.platform === 'linux')(
  'a folder that cannot be synced is no fault, and a missing one is',
  async () => {
    await expect(syncFolder('/proc')).resolves.toBeUndefined();
    await expect(syncFolder('/proc/missing')).rejects.toMatchObject({ code: 'ENOENT' });
  },
);
