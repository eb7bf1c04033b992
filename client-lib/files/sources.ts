// Every kind of source is made to look like a directory handle, which is what the rest of this folder works with.

import { invalidArgument } from '../errors.ts';
import { entriesIn, fileOf } from '../shared/dropped-folder.ts';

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

function folderOver(name: string, readEntries: () => Promise<Map<string, Entry>>): Folder {
  const get = async <Found extends Entry>(kind: Found['kind'], wanted: string): Promise<Found> => {
    const entry = (await readEntries()).get(wanted);
    if (entry?.kind !== kind) throw new DOMException(`There is no ${kind} "${wanted}".`, 'NotFoundError');
    return entry as Found;
  };
  return {
    kind: 'directory',
    name,
    getFileHandle: (wanted) => get<FileHandle>('file', wanted),
    getDirectoryHandle: (wanted) => get<Folder>('directory', wanted),
    async *values() {
      yield* (await readEntries()).values();
    },
  };
}

function folderOfPaths(name: string, files: [path: string[], blob: Blob][]): Folder {
  const entries = new Map<string, Entry>();
  const below = new Map<string, typeof files>();
  for (const [[first = '', ...rest], blob] of files) {
    if (rest.length === 0) entries.set(first, blobHandle(first, blob));
    else if (!below.get(first)?.push([rest, blob])) below.set(first, [[rest, blob]]);
  }
  for (const [child, itsFiles] of below) entries.set(child, folderOfPaths(child, itsFiles));
  return folderOver(name, async () => entries);
}

/** What Firefox and Safari give for a dropped folder. */
function folderOfEntry(directory: FileSystemDirectoryEntry): Folder {
  return folderOver(directory.name, async () => {
    const entries = new Map<string, Entry>();
    for await (const entry of entriesIn(directory)) {
      const { name } = entry;
      const getFile = (): Promise<File> => fileOf(entry);
      entries.set(
        name,
        entry.isFile ? { kind: 'file', name, getFile } : folderOfEntry(entry as FileSystemDirectoryEntry),
      );
    }
    return entries;
  });
}

const segmentsOf = (path: string): string[] => path.split('/').filter((segment) => segment !== '' && segment !== '.');

function folderOfFiles(files: File[]): Folder {
  if (!files.every((file) => file instanceof Blob && file.name)) throw invalidArgument('A list must hold only Files.');
  const paths = files.map((file): [string[], Blob] => [segmentsOf(file.webkitRelativePath || file.name), file]);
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
