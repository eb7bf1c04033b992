// Every kind of source is made to look like a directory handle, which is what the rest of this folder works with.

import { invalidArgument } from '../errors.ts';
import { entriesIn, fileOf } from '../shared/dropped-folder.ts';
import { namesLike } from '../shared/text.ts';

export interface FileHandle {
  readonly kind: 'file';
  readonly name: string;
  getFile(): Promise<Blob>;
}

/** The part of FileSystemDirectoryHandle that reads. What is missing rejects with a NotFoundError. */
export interface Folder {
  readonly kind: 'directory';
  readonly name: string;
  values(): AsyncIterable<Entry>;
  getFileHandle(name: string): Promise<FileHandle>;
  getDirectoryHandle(name: string): Promise<Folder>;
}

export type Entry = FileHandle | Folder;

/** A directory handle, a dropped directory entry, a list of Files, or Blobs and strings by path. */
export type FileSource =
  FileSystemDirectoryHandle | FileSystemDirectoryEntry | Iterable<File> | Record<string, Blob | string>;

export const blobHandle = (name: string, blob: Blob): FileHandle => ({ kind: 'file', name, getFile: async () => blob });

const absent = (name: string): DOMException => new DOMException(`There is no "${name}" of that kind.`, 'NotFoundError');

function folderOfPaths(name: string, files: [path: string[], blob: Blob][]): Folder {
  const entries = new Map<string, Entry>();
  const below = new Map<string, typeof files>();
  for (const [[first = '', ...rest], blob] of files) {
    if (rest.length === 0) entries.set(first, blobHandle(first, blob));
    else if (!below.get(first)?.push([rest, blob])) below.set(first, [[rest, blob]]);
  }
  for (const [child, itsFiles] of below) entries.set(child, folderOfPaths(child, itsFiles));
  const get = async <Found extends Entry>(kind: Found['kind'], wanted: string): Promise<Found> => {
    if (entries.get(wanted)?.kind !== kind) throw absent(wanted);
    return entries.get(wanted) as Found;
  };
  return {
    kind: 'directory',
    name,
    getFileHandle: (wanted) => get<FileHandle>('file', wanted),
    getDirectoryHandle: (wanted) => get<Folder>('directory', wanted),
    async *values() {
      yield* entries.values();
    },
  };
}

const handleOfEntry = (entry: FileSystemEntry): FileHandle => ({
  kind: 'file',
  name: entry.name,
  getFile: () => fileOf(entry),
});

/** What Firefox and Safari give for a dropped folder. A name is looked up by itself, since listing a large folder takes seconds. */
function folderOfEntry(directory: FileSystemDirectoryEntry): Folder {
  const get = (method: 'getFile' | 'getDirectory', wanted: string): Promise<FileSystemEntry> =>
    new Promise((resolve, reject) => {
      const refuse = (): void => reject(absent(wanted));
      // These methods take paths, and could so leave the folder.
      if (/[/\\]|^\.*$/.test(wanted)) refuse();
      else directory[method](wanted, {}, resolve, refuse);
    });
  return {
    kind: 'directory',
    name: directory.name,
    getFileHandle: async (wanted) => handleOfEntry(await get('getFile', wanted)),
    getDirectoryHandle: async (wanted) =>
      folderOfEntry((await get('getDirectory', wanted)) as FileSystemDirectoryEntry),
    async *values() {
      for await (const entry of entriesIn(directory))
        yield entry.isFile ? handleOfEntry(entry) : folderOfEntry(entry as FileSystemDirectoryEntry);
    },
  };
}

const segmentsOf = (path: string): string[] => path.split('/').filter((segment) => segment !== '' && segment !== '.');

function folderOfFiles(files: File[]): Folder {
  if (!files.every((file) => file instanceof Blob && file.name)) throw invalidArgument('A list must hold only Files.');
  // Files from different folders can have the same name.
  const taken = new Set<string>();
  const untried = new Map<string, Generator<string, never>>();
  const paths = files.map((file): [string[], Blob] => {
    const wanted = file.webkitRelativePath || file.name;
    const names = untried.get(wanted) ?? namesLike(wanted);
    untried.set(wanted, names);
    let path = names.next().value;
    while (taken.has(path)) path = names.next().value;
    taken.add(path);
    return [segmentsOf(path), file];
  });
  // A picked folder's own name starts each path.
  const top = paths[0]?.[0][0] ?? '';
  const isOneFolder = files.every((file) => file.webkitRelativePath?.startsWith(`${top}/`));
  return isOneFolder
    ? folderOfPaths(
        top,
        paths.map(([path, file]) => [path.slice(1), file]),
      )
    : folderOfPaths('', paths);
}

export function folderOf(source: FileSource): Folder {
  if (typeof source === 'object' && source !== null) {
    if ('getFileHandle' in source && typeof source.getFileHandle === 'function') return source as unknown as Folder;
    if ('createReader' in source && typeof source.createReader === 'function')
      return folderOfEntry(source as FileSystemDirectoryEntry);
    if (Symbol.iterator in source) return folderOfFiles([...(source as Iterable<File>)]);
    const contents = Object.entries(source);
    const isPlain = Object.prototype.toString.call(source) === '[object Object]';
    if (isPlain && contents.every(([, content]) => content instanceof Blob || typeof content === 'string')) {
      return folderOfPaths(
        '',
        contents.map(([path, content]) => [segmentsOf(path), content instanceof Blob ? content : new Blob([content])]),
      );
    }
  }
  throw invalidArgument(
    'A source is a directory handle, a list of Files, or an object of Blobs by path. Did you await it?',
  );
}
