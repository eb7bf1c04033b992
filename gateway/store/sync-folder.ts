import { open } from 'node:fs/promises';
import { codeOf } from '../base/errors.ts';

/** What Windows gives for any folder, and some shared and virtual file systems too. */
const UNSUPPORTED = ['EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP'];

/** Makes the names in a folder outlast a crash, where the file system has a way to. */
export async function syncFolder(path: string): Promise<void> {
  try {
    const folder = await open(path);
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    if (!UNSUPPORTED.includes(codeOf(error) ?? '')) throw error;
  }
}
