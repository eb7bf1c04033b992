// From a URL's path to what it names in a folder, and never to anything outside it.
import { HttpError } from './http-error.ts';
import type { Entry, FileHandle, Folder } from './sources.ts';

export interface FoundFile {
  file: FileHandle;
  /** The folder it is in, where its `^headers^` file would be. */
  parent?: Folder;
}

export type Found = FoundFile | { folder: Folder } | { redirect: string };

/** What a handle rejects with for a name that is not there, is of the other kind, or cannot be a name. */
const ABSENT = ['NotFoundError', 'TypeMismatchError', 'TypeError'];

export function undefinedIfAbsent(error: unknown): undefined {
  if (!ABSENT.includes((error as Error).name)) throw error;
}

/** The name that visitors see for a name on disk, if they see it at all. One `^` at the end hides, and `^^` gives `^`. */
export function publicName(name: string, showsDotfiles: boolean): string | undefined {
  if (name[0] === '.' && name !== '.well-known' && !showsDotfiles) return undefined;
  if (!name.endsWith('^')) return name;
  return name.endsWith('^^') ? name.slice(0, -1) : undefined;
}

async function entryIn(folder: Folder, name: string): Promise<Entry | undefined> {
  const entry =
    (await folder.getFileHandle(name).catch(undefinedIfAbsent)) ??
    (await folder.getDirectoryHandle(name).catch(undefinedIfAbsent));
  if (entry || /^[ -~]*$/.test(name)) return entry;
  // macOS may store é as two characters, while the link to it has one.
  for await (const other of folder.values()) if (other.name.normalize() === name.normalize()) return other;
  return undefined;
}

/** The decoded names in a path, with dot segments resolved. Throws if it is malformed or leads out of its root. */
export function namesIn(path: string): string[] {
  const names: string[] = [];
  for (const segment of path.split('/')) {
    let name: string;
    try {
      name = decodeURIComponent(segment);
    } catch {
      throw new HttpError(400, 'The path is not valid percent-encoded UTF-8.');
    }
    if (name === '..' && names.pop() === undefined) throw new HttpError(403);
    if (name !== '' && name !== '.' && name !== '..') names.push(name);
  }
  return names;
}

/** `path` is percent-encoded, and relative to `root`. */
export async function locate(root: Folder, path: string, showsDotfiles: boolean): Promise<Found | undefined> {
  let parent = root;
  let entry: Entry | undefined = root;
  for (const name of namesIn(path)) {
    const onDisk = name.endsWith('^') ? `${name}^` : name;
    if (entry?.kind !== 'directory' || /[/\0]/.test(name) || !publicName(onDisk, showsDotfiles)) return undefined;
    parent = entry;
    entry = await entryIn(parent, onDisk);
  }
  const last = path.slice(path.lastIndexOf('/') + 1);
  if (entry?.kind !== 'directory') return entry && last !== '' ? { file: entry, parent } : undefined;
  // Relative, so that it is right wherever the folder is mounted, and can never name another host.
  if (last !== '') return { redirect: `./${last}/` };
  const index = await entry.getFileHandle('index.html').catch(undefinedIfAbsent);
  return index ? { file: index, parent: entry } : { folder: entry };
}

export async function openFile(file: FileHandle): Promise<Blob> {
  const blob = await file.getFile().catch(undefinedIfAbsent);
  if (!blob) throw new HttpError(404);
  return blob;
}
