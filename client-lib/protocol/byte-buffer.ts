import type { Bytes } from './wire.ts';

export const NO_BYTES: Bytes = new Uint8Array(0);

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export const encodeText = (text: string): Bytes => encoder.encode(text) as Bytes;
export const decodeText = (bytes: Bytes): string => decoder.decode(bytes);

/** Gathers bytes by copying, so that many tiny chunks cost no more than their length and pin no larger buffer. */
export class ByteBuffer {
  bytes: Bytes = NO_BYTES;
  length = 0;
  /** The next fill is likely as large as the last, which saves growing step by step. */
  #expected = 0;

  /** Makes room for `count` more bytes. */
  reserve(count: number): void {
    const needed = this.length + count;
    if (needed <= this.bytes.length) return;
    const grown = new Uint8Array(Math.max(needed, this.bytes.length * 2, this.#expected));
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
    this.length += encoder.encodeInto(text, this.bytes.subarray(this.length)).written;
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
