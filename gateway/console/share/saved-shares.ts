// What a share needs to come back under its link.
import type { ProtectOptions } from 'browseraccess';
import { del, set, values } from 'idb-keyval';
import { database } from '../database.ts';
import type { Selection } from './selection.ts';

export interface SavedShare {
  version: 1;
  id: number;
  title: string;
  /** The one that is asked for, until it has one. */
  name: string | undefined;
  endsAt: number | undefined;
  protect: ProtectOptions | undefined;
  /** Where uploads go, if they are allowed. */
  uploadsTo: FileSystemDirectoryHandle | 'browser' | undefined;
  /** Only a handle can be kept. Other files have to be chosen again. */
  selection: Selection | undefined;
}

const store = database('shares');

/** A password lasts as long as its tab, reloads included. Later it is empty, and is asked for. */
const passwordKey = (id: number): string => `browseraccess.share-password.1.${id}`;

export const handleOf = (selection: Selection | undefined): FileSystemDirectoryHandle | undefined =>
  selection && 'getFileHandle' in selection.source ? (selection.source as FileSystemDirectoryHandle) : undefined;

/** Storage can be turned off or full. A share then lasts as long as the page. */
export async function saveShare(share: SavedShare): Promise<void> {
  const { id, protect, selection } = share;
  try {
    if (protect?.password) sessionStorage.setItem(passwordKey(id), protect.password);
    const kept = {
      protect: protect?.password === undefined ? protect : { ...protect, password: '' },
      selection: handleOf(selection) && selection,
    };
    await set(id, { ...share, ...kept }, store);
  } catch {
    // See above.
  }
}

export async function forgetShare(id: number): Promise<void> {
  await del(id, store).then(
    () => sessionStorage.removeItem(passwordKey(id)),
    () => undefined,
  );
}

/** The newest first. */
export async function savedShares(): Promise<SavedShare[]> {
  const saved = await values<SavedShare>(store).catch(() => []);
  const withPassword = (share: SavedShare): SavedShare =>
    share.protect?.password === undefined
      ? share
      : { ...share, protect: { ...share.protect, password: sessionStorage.getItem(passwordKey(share.id)) ?? '' } };
  return saved
    .filter(({ version }) => version === 1)
    .map(withPassword)
    .reverse();
}
