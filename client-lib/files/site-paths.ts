// The paths that static hosts find, beyond those that name a file.
import { type Found, type FoundFile, locate, undefinedIfAbsent } from './locate.ts';
import type { Folder } from './sources.ts';

export async function locateFile(root: Folder, path: string, showsDotfiles: boolean): Promise<FoundFile | undefined> {
  const found = await locate(root, path, showsDotfiles);
  return found && 'file' in found ? found : undefined;
}

export async function locateInSite(root: Folder, path: string, showsDotfiles: boolean): Promise<Found | undefined> {
  const found = await locate(root, path, showsDotfiles);
  if (!found) return /[/^]$|%5E$/i.test(path) ? undefined : locateFile(root, `${path}.html`, showsDotfiles);
  if (!('folder' in found)) return found;
  const index = await found.folder.getFileHandle('index.htm').catch(undefinedIfAbsent);
  return index ? { file: index, parent: found.folder } : found;
}
