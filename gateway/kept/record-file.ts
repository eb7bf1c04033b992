// A request's file is its body, then its description as JSON, and then the length of that in four bytes.
import { open } from 'node:fs/promises';
import { DamagedRecord, type KeptRequest, keptRequest, parseStored } from './kept-store.ts';

const LENGTH_BYTES = 4;
const MAX_DESCRIPTION_BYTES = 4 * 1024 * 1024;
/** Enough for nearly every description, in one read. */
const TAIL_BYTES = 8192;

/** Resolves to the file's size, once it is on disk. */
export async function writeRecord(
  path: string,
  body: AsyncIterable<Uint8Array>,
  describe: () => KeptRequest,
): Promise<number> {
  const file = await open(path, 'wx', 0o600);
  try {
    for await (const chunk of body) await file.appendFile(chunk);
    const request = describe();
    const tail = Buffer.concat([Buffer.from(JSON.stringify(request)), Buffer.alloc(LENGTH_BYTES)]);
    tail.writeUInt32BE(tail.length - LENGTH_BYTES, tail.length - LENGTH_BYTES);
    await file.appendFile(tail);
    await file.datasync();
    return request.bodyBytes + tail.length;
  } finally {
    await file.close();
  }
}

export async function readDescription(path: string): Promise<KeptRequest> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const readTail = async (bytes: number): Promise<Buffer> =>
      (await file.read(Buffer.alloc(bytes), 0, bytes, size - bytes)).buffer;
    let tail = await readTail(Math.min(size, TAIL_BYTES));
    const length = size < LENGTH_BYTES ? Infinity : tail.readUInt32BE(tail.length - LENGTH_BYTES) + LENGTH_BYTES;
    if (length > Math.min(size, MAX_DESCRIPTION_BYTES)) throw new DamagedRecord('its file is cut short');
    if (length > tail.length) tail = await readTail(length);
    const request = parseStored(keptRequest, tail.subarray(-length, -LENGTH_BYTES).toString());
    if (request?.bodyBytes !== size - length) throw new DamagedRecord('its description cannot be read');
    return request;
  } finally {
    await file.close();
  }
}
