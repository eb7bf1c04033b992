// batch: u32 length of its frames, u48 number, u48 acknowledgement, frames
// frame: u8 type, u48 stream, u32 length of its payload, payload

import { ByteBuffer, decodeText, NO_BYTES, readUint, writeUint } from './byte-buffer.ts';
import { jsonOf } from './json.ts';
import {
  BATCH_HEADER_BYTES,
  type Bytes,
  FRAME_HEADER_BYTES,
  Frame,
  FULL_BATCH_BYTES,
  MAX_DATA_BYTES,
  ProtocolError,
} from './wire.ts';

export type FrameHandler = (type: number, stream: number, payload: Bytes) => void;

/** Less than the wire allows. A full frame is then a batch of its own, which the gateway passes on without a copy. */
export const SEAL_AT_BYTES = MAX_DATA_BYTES;
/** Fresh memory costs more than the copy into it, so a busy channel uses buffers of these sizes again. */
const REUSED = [
  { from: 2048, bytes: 8192 },
  { from: SEAL_AT_BYTES / 2, bytes: SEAL_AT_BYTES + MAX_DATA_BYTES + 4096 },
];
const MAX_SPARES = 32;

export class BatchWriter {
  /** Never another channel's, whose tab could acknowledge a batch unread, and then read what has come into it. */
  readonly #spares: ArrayBuffer[] = [];
  readonly #buffer = new ByteBuffer((size) => this.#allocate(size));

  get length(): number {
    return this.#buffer.length;
  }

  get heldBytes(): number {
    return this.#spares.reduce((sum, spare) => sum + spare.byteLength, this.#buffer.bytes.length);
  }

  add(type: number, stream: number, payload: string | Uint8Array): void {
    const buffer = this.#buffer;
    const start = buffer.length || BATCH_HEADER_BYTES;
    buffer.reserve(BATCH_HEADER_BYTES + FRAME_HEADER_BYTES + payload.length);
    buffer.length = start + FRAME_HEADER_BYTES;
    if (typeof payload === 'string') buffer.appendText(payload);
    else buffer.append(payload);
    buffer.bytes[start] = type;
    writeUint(buffer.bytes, start + 1, 6, stream);
    writeUint(buffer.bytes, start + 7, 4, buffer.length - start - FRAME_HEADER_BYTES);
  }

  /** Takes back a batch that nobody needs any more. */
  recycle({ buffer }: Bytes): void {
    if (this.#spares.length < MAX_SPARES && REUSED.some(({ bytes }) => bytes === buffer.byteLength))
      this.#spares.push(buffer);
  }

  dropSpares(): void {
    this.#spares.length = 0;
  }

  /** Finishes the batch. Number 0 marks one that is never acknowledged or sent again. */
  seal(number: number, acknowledged: number): Bytes {
    const batch = this.length > 0 ? this.#buffer.take() : new Uint8Array(BATCH_HEADER_BYTES);
    writeUint(batch, 0, 4, batch.length - BATCH_HEADER_BYTES);
    writeUint(batch, 4, 6, number);
    writeUint(batch, 10, 6, acknowledged);
    return batch;
  }

  #allocate(size: number): Bytes {
    const kind = REUSED.find(({ from, bytes }) => size >= from && size <= bytes);
    const place = this.#spares.findIndex((spare) => spare.byteLength === kind?.bytes);
    return place < 0
      ? new Uint8Array(kind?.bytes ?? size)
      : new Uint8Array(this.#spares.splice(place, 1)[0] as ArrayBuffer);
  }
}

export const batchNumber = (batch: Bytes): number => readUint(batch, 4, 6);
export const batchAcknowledgement = (batch: Bytes): number => readUint(batch, 10, 6);
export const maxBatchBytes = (maxFrameBytes: number): number => FULL_BATCH_BYTES + FRAME_HEADER_BYTES + maxFrameBytes;

export function readFrames(batch: Bytes, maxFrameBytes: number, onFrame: FrameHandler): void {
  for (let start = BATCH_HEADER_BYTES; start < batch.length; ) {
    const payloadStart = start + FRAME_HEADER_BYTES;
    if (payloadStart > batch.length) throw new ProtocolError('a frame header is cut short');
    const length = readUint(batch, start + 7, 4);
    if (length > maxFrameBytes) throw new ProtocolError(`a frame is over the limit of ${maxFrameBytes} bytes`);
    const end = payloadStart + length;
    if (end > batch.length) throw new ProtocolError('a frame is longer than its batch');
    onFrame(batch[start] as number, readUint(batch, start + 1, 6), batch.subarray(payloadStart, end));
    start = end;
  }
}

/** Cuts a link's bytes, however they were split on the way, into batches. */
export class BatchSplitter {
  maxBytes: number;
  /** The start of a batch: room for its header until that is whole, and then for exactly all of it. */
  #partial: Bytes = NO_BYTES;
  #filled = 0;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  get heldBytes(): number {
    return this.#partial.length;
  }

  push(chunk: Bytes, onBatch: (batch: Bytes) => void): void {
    for (let rest = chunk; rest.length > 0; ) {
      const length = this.#lengthOf(this.#filled > 0 ? this.#partial.subarray(0, this.#filled) : rest);
      const piece = rest.subarray(0, length - this.#filled);
      rest = rest.subarray(piece.length);
      const batch = piece.length === length ? piece : this.#gather(piece, length);
      if (batch) onBatch(batch);
    }
  }

  #gather(piece: Bytes, length: number): Bytes | undefined {
    if (this.#partial.length < length) {
      const start = this.#partial.subarray(0, this.#filled);
      this.#partial = new Uint8Array(length);
      this.#partial.set(start);
    }
    const batch = this.#partial;
    batch.set(piece, this.#filled);
    this.#filled += piece.length;
    if (this.#filled < this.#lengthOf(batch.subarray(0, this.#filled))) return undefined;
    [this.#partial, this.#filled] = [NO_BYTES, 0];
    return batch;
  }

  /** Of the batch that begins with these bytes, as far as they tell. */
  #lengthOf(start: Bytes): number {
    const length = BATCH_HEADER_BYTES + (start.length < 4 ? 0 : readUint(start, 0, 4));
    if (length > this.maxBytes) throw new ProtocolError(`a batch is over the limit of ${this.maxBytes} bytes`);
    return length;
  }
}

export function parseObject(payload: Bytes): object {
  try {
    const value: unknown = JSON.parse(decodeText(payload));
    if (typeof value === 'object' && value !== null) return value;
  } catch {
    // The parser's message quotes the payload, which may hold a key.
  }
  throw new ProtocolError('a frame does not hold a JSON object');
}

/** A hello, welcome or dismissal. These belong to one link, so they travel alone and unnumbered. */
export function encodeGreeting(message: object): Bytes {
  const writer = new BatchWriter();
  writer.add(Frame.Control, 0, jsonOf(message));
  return writer.seal(0, 0);
}

export function decodeGreeting(batch: Bytes): object | undefined {
  if (batchNumber(batch) !== 0 || batch[BATCH_HEADER_BYTES] !== Frame.Control) return undefined;
  return parseObject(batch.subarray(BATCH_HEADER_BYTES + FRAME_HEADER_BYTES));
}
