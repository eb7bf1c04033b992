// What a share needs to come back under its link.

import type { ProtectOptions } from 'browseraccess';
import { del, set, values } from 'idb-keyval';
import { database } from '../database.ts';
import { withoutPassword, withPassword } from '../published.ts';
import type { Selection } from './selection.ts';

export interface SavedShare {
  version: 1;
  id: number;
  title: string;
  /** The one that is asked for, until it has one. */
  name: string | undefined;
  /** Of the key that has published it. Under another, it waits for a click. */
  keyEnd?: string;
  endsAt: number | undefined;
  protect: ProtectOptions | undefined;
  /** Where uploads go, if they are allowed. */
  uploadsTo: FileSystemDirectoryHandle | 'browser' | undefined;
  /** Only a handle can be kept. Other files have to be chosen again. */
  selection: Selection | undefined;
}

const store = database('shares');

export const handleOf = (selection: Selection | undefined): FileSystemDirectoryHandle | undefined =>
  selection && 'getFileHandle' in selection.source ? (selection.source as FileSystemDirectoryHandle) : undefined;

/** Storage can be turned off or full. A share then lasts as long as the page. */
export async function saveShare(share: SavedShare): Promise<void> {
  const { id, protect, selection } = share;
  const kept = { protect: withoutPassword(`${id}`, protect), selection: handleOf(selection) && selection };
  await set(id, { ...share, ...kept }, store).catch(() => undefined);
}

export const forgetShare = (id: number): Promise<void> => del(id, store).catch(() => undefined);

/** The newest first. */
export async function savedShares(): Promise<SavedShare[]> {
  const saved = (await values<SavedShare>(store).catch(() => [])).filter(({ version }) => version === 1);
  return saved.map((share) => ({ ...share, protect: withPassword(`${share.id}`, share.protect) })).reverse();
}
