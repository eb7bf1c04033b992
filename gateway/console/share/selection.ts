import type { FileSource } from 'browseraccess';
import { entriesIn, fileOf } from '../../../client-lib/shared/dropped-folder.ts';
import { counted, formatBytes } from '../../../client-lib/shared/text.ts';

export interface Selection {
  source: FileSource;
  /** For visitors, and for the sharer. */
  title: string;
  summary: string;
  /** Where the link leads: straight to the file, if there is only one. */
  path: string;
  /** Files that were chosen one by one are meant, even if their names start with a dot. */
  dotfiles: boolean;
}

type HandleItem = DataTransferItem & { getAsFileSystemHandle?(): Promise<FileSystemDirectoryHandle | null> };

export const folderSelection = (source: FileSystemDirectoryHandle | FileSystemDirectoryEntry): Selection => ({
  source,
  title: source.name || 'Shared files',
  summary: 'A folder, as it is on disk',
  path: '',
  dotfiles: false,
});

export function selectionOf(files: File[]): Selection | undefined {
  const [first] = files;
  if (!first) return undefined;
  const folder = first.webkitRelativePath.split('/')[0];
  const size = formatBytes(files.reduce((sum, file) => sum + file.size, 0));
  const isSingle = !folder && files.length === 1;
  const [title, summary] = [
    folder || (isSingle ? first.name : 'Shared files'),
    `${counted(files.length, 'file')}, ${size}`,
  ];
  return {
    source: files,
    title,
    summary,
    path: isSingle ? `/${encodeURIComponent(first.name)}` : '',
    dotfiles: !folder,
  };
}

async function* filesBelow(
  entries: Iterable<FileSystemEntry> | AsyncIterable<FileSystemEntry>,
): AsyncGenerator<[path: string, file: File]> {
  for await (const entry of entries) {
    if (entry.isFile) yield [entry.fullPath, await fileOf(entry)];
    else yield* filesBelow(entriesIn(entry as FileSystemDirectoryEntry));
  }
}

export async function droppedSelection({ items, files }: DataTransfer): Promise<Selection | undefined> {
  const entries = [...items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  const [first] = entries;
  // It has to be asked for before the drop's event is over.
  const handle =
    isSecureContext && entries.length === 1
      ? (items[0] as HandleItem).getAsFileSystemHandle?.().catch(() => undefined)
      : undefined;
  if (!first || entries.every(({ isFile }) => isFile)) return selectionOf([...files]);
  if (entries.length === 1) return folderSelection((await handle) ?? (first as FileSystemDirectoryEntry));
  const source: Record<string, File> = {};
  for await (const [path, file] of filesBelow(entries)) source[path] = file;
  return {
    source,
    title: 'Shared files',
    summary: counted(Object.keys(source).length, 'file'),
    path: '',
    dotfiles: false,
  };
}
