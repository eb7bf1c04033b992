// Folder handles, which only Chromium gives out, and only in a secure context.

type Mode = 'read' | 'readwrite';
type Asking = Partial<
  Record<'queryPermission' | 'requestPermission', (terms: { mode: Mode }) => Promise<PermissionState>>
>;

const host = globalThis as { showDirectoryPicker?(terms: { mode: Mode }): Promise<FileSystemDirectoryHandle> };

export const canPickFolder = (): boolean => host.showDirectoryPicker !== undefined;

/** Resolves to `undefined` if the user cancels. */
export const pickFolder = async (mode: Mode): Promise<FileSystemDirectoryHandle | undefined> =>
  host.showDirectoryPicker?.({ mode }).catch(() => undefined);

/** After a reload the browser may want to be asked again, which takes a click. */
export async function mayUse(handle: FileSystemDirectoryHandle, mode: Mode, how: keyof Asking): Promise<boolean> {
  return ((await (handle as Asking)[how]?.({ mode }).catch(() => 'denied')) ?? 'granted') === 'granted';
}
