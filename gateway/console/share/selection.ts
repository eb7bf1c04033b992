import type { FileSource } from 'browseraccess';
import { entriesIn, fileOf } from '../../../client-lib/shared/dropped-folder.ts';
import { formatBytes } from '../../../client-lib/shared/text.ts';
import { counted } from '../format.ts';

export interface Selection {
  source: FileSource;
  title: string;
  /** Where the link leads: straight to the file, if there is only one. */
  path: string;
  /** Files that were chosen one by one are meant, even if their names start with a dot. */
  dotfiles: boolean;
}

export function selectionOf(files: File[]): Selection | undefined {
  const [first] = files;
  if (!first) return undefined;
  const folder = first.webkitRelativePath.split('/')[0];
  const size = formatBytes(files.reduce((sum, file) => sum + file.size, 0));
  const isSingle = !folder && files.length === 1;
  const title = `${folder ? `${folder}: ` : ''}${isSingle ? first.name : counted(files.length, 'file')}, ${size}`;
  return { source: files, title, path: isSingle ? `/${encodeURIComponent(first.name)}` : '', dotfiles: !folder };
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
  if (!first || entries.every(({ isFile }) => isFile)) return selectionOf([...files]);
  if (entries.length === 1)
    return { source: first as FileSystemDirectoryEntry, title: `The folder ${first.name}`, path: '', dotfiles: false };
  const source: Record<string, File> = {};
  for await (const [path, file] of filesBelow(entries)) source[path] = file;
  return { source, title: counted(Object.keys(source).length, 'file'), path: '', dotfiles: false };
}
