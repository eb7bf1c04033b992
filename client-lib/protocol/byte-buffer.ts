import type { Bytes } from './wire.ts';

export const NO_BYTES: Bytes = new Uint8Array(0);

const allocateBytes = (size: number): Bytes => new Uint8Array(size);

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export const encodeText = (text: string): Bytes => encoder.encode(text) as Bytes;
export const decodeText = (bytes: Bytes): string => decoder.decode(bytes);

/** Up to here, a loop beats the cost of calling into the browser. */
const SHORT_TEXT = 160;
const SCRATCH_BYTES = 1024 * 1024;
let scratch: Bytes | undefined;

/** Writes text as UTF-8, for which there must be room, and returns its length in bytes. */
function writeText(text: string, bytes: Bytes, offset: number): number {
  let index = 0;
  if (text.length <= SHORT_TEXT) {
    for (; index < text.length && text.charCodeAt(index) < 0x80; index++)
      bytes[offset + index] = text.charCodeAt(index);
  }
  return index === text.length ? index : encoder.encodeInto(text, bytes.subarray(offset)).written;
}

/** Encodes without allocating. The bytes are good only until the next call, so `isBorrowed` ones are copied to be kept. */
export function borrowEncoded(text: string): Bytes {
  if (text.length * 3 > SCRATCH_BYTES) return encodeText(text);
  scratch ??= new Uint8Array(SCRATCH_BYTES);
  return scratch.subarray(0, writeText(text, scratch, 0));
}

export const isBorrowed = (bytes: Uint8Array): boolean => bytes.buffer === scratch?.buffer;

/** Gathers bytes by copying, so that many tiny chunks cost no more than their length and pin no larger buffer. */
export class ByteBuffer {
  bytes: Bytes = NO_BYTES;
  length = 0;
  /** The next fill is likely as large as the last, which saves growing step by step. */
  #expected = 0;
  readonly #allocate: (size: number) => Bytes;

  constructor(allocate: (size: number) => Bytes = allocateBytes) {
    this.#allocate = allocate;
  }

  /** Makes room for `count` more bytes. */
  reserve(count: number): void {
    const needed = this.length + count;
    if (needed <= this.bytes.length) return;
    const grown = this.#allocate(Math.max(needed, this.bytes.length * 2, this.#expected));
    if (this.length > 0) grown.set(this.bytes.subarray(0, this.length));
    this.bytes = grown;
  }

  append(chunk: Uint8Array): void {
    this.reserve(chunk.length);
    this.bytes.set(chunk, this.length);
    this.length += chunk.length;
  }

  appendText(text: string): void {
    this.reserve(text.length * 3);
    this.length += writeText(text, this.bytes, this.length);
  }

  /** Hands over what was gathered and starts empty. */
  take(): Bytes {
    const { bytes, length } = this;
    this.bytes = NO_BYTES;
    this.length = 0;
    this.#expected = length + 512;
    return length * 4 < bytes.length - 4096 ? bytes.slice(0, length) : bytes.subarray(0, length);
  }
}

/** Reads an unsigned big-endian integer of `size` bytes. */
export function readUint(bytes: Uint8Array, offset: number, size: number): number {
  let value = 0;
  for (let index = offset; index < offset + size; index++) value = value * 256 + (bytes[index] as number);
  return value;
}

export function writeUint(bytes: Uint8Array, offset: number, size: number, value: number): void {
  let rest = value;
  for (let index = offset + size - 1; index >= offset; index--) {
    bytes[index] = rest;
    rest = Math.floor(rest / 256);
  }
}
