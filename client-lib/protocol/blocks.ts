import { type Bytes, MAX_DATA_BYTES } from './wire.ts';

const MIN_BYTES = MAX_DATA_BYTES / 4;

/** Held weakly, so that a page at rest gives the memory back. */
let spares = new WeakRef<ArrayBuffer[]>([]);
const blocks = new WeakSet<ArrayBufferLike>();

/** Copies bytes that have to wait, in pieces of a frame. Fresh memory of that size costs more than the copy into it. */
export function copyToBlocks(bytes: Uint8Array): Bytes[] {
  const copies: Bytes[] = [];
  for (let start = 0; start < bytes.length; start += MAX_DATA_BYTES) {
    const piece = bytes.subarray(start, start + MAX_DATA_BYTES);
    const copy = piece.length < MIN_BYTES ? new Uint8Array(piece.length) : new Uint8Array(takeBlock(), 0, piece.length);
    copy.set(piece);
    copies.push(copy);
  }
  return copies;
}

function takeBlock(): ArrayBuffer {
  const block = spares.deref()?.pop() ?? new ArrayBuffer(MAX_DATA_BYTES);
  blocks.add(block);
  return block;
}

/** Takes a copy back once all of it has been sent. Other bytes are left alone. */
export function releaseBlock({ buffer }: Uint8Array): void {
  if (!blocks.delete(buffer)) return;
  const list = spares.deref();
  if (list) list.push(buffer as ArrayBuffer);
  else spares = new WeakRef([buffer as ArrayBuffer]);
}
