// Uploads that wait in the browser's storage. IndexedDB works on plain HTTP too, where the private file system does not.
import { del, delMany, getMany, keys, set, values } from 'idb-keyval';
import { database } from '../database.ts';

/** Written last, so an upload that broke has none. */
export interface ReceivedFile {
  version: 1;
  id: number;
  name: string;
  share: string;
  size: number;
  parts: number;
}

const PART_BYTES = 4 * 1024 * 1024;
/** Until then, parts without a file may be of an upload to another tab. */
const ORPHAN_AFTER_MS = 86_400_000;

const [fileStore, partStore] = [database('received'), database('received-parts')];
let lastId = 0;

const partKeys = ({ id, parts }: Pick<ReceivedFile, 'id' | 'parts'>): number[][] =>
  Array.from({ length: parts }, (_, index) => [id, index]);

export async function receiveFile(
  share: string,
  name: string,
  body: ReadableStream<Uint8Array<ArrayBuffer>>,
): Promise<void> {
  lastId = Math.max(lastId + 1, Date.now() * 1000 + Math.floor(Math.random() * 1000));
  const file: ReceivedFile = { version: 1, id: lastId, name, share, size: 0, parts: 0 };
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let storedBytes = 0;
  const flush = (): Promise<void> => {
    storedBytes = file.size;
    return set([file.id, file.parts++], new Blob(chunks.splice(0)), partStore);
  };
  const write = async (chunk: Uint8Array<ArrayBuffer>): Promise<void> => {
    chunks.push(chunk.slice());
    file.size += chunk.length;
    if (file.size - storedBytes >= PART_BYTES) await flush();
  };
  try {
    await body.pipeTo(new WritableStream({ write, close: flush }));
    await set(file.id, file, fileStore);
  } catch (error) {
    await delMany(partKeys(file), partStore);
    throw error;
  }
}

export const receivedFiles = async (): Promise<ReceivedFile[]> =>
  (await values<ReceivedFile>(fileStore)).filter(({ version }) => version === 1).reverse();

export async function contentOf(file: ReceivedFile): Promise<Blob> {
  const parts = await getMany<Blob>(partKeys(file), partStore);
  if (!parts.every((part) => part !== undefined))
    throw new Error(`${file.name} is no longer in this browser's storage.`);
  return new Blob(parts);
}

export async function deleteReceived(file: ReceivedFile): Promise<void> {
  await del(file.id, fileStore);
  await delMany(partKeys(file), partStore);
}

/** For uploads that a closing tab cut short. */
export async function deleteOrphans(): Promise<void> {
  const whole = new Set(await keys<number>(fileStore));
  const isOrphan = ([id = 0]: number[]): boolean => !whole.has(id) && id / 1000 < Date.now() - ORPHAN_AFTER_MS;
  await delMany((await keys<number[]>(partStore)).filter(isOrphan), partStore);
}
