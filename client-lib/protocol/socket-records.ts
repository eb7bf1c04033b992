// After a 101, a stream's data is a run of records: u8 kind, u32 length, payload. Each is one WebSocket message.
import { ByteBuffer, decodeText, encodeText, readUint, writeUint } from './byte-buffer.ts';
import { type Bytes, ProtocolError, SocketRecord } from './wire.ts';

const HEADER_BYTES = 5;
export const MAX_CLOSE_REASON_BYTES = 123;
/** The codes of RFC 6455 for a page or server that stops, a close without a code, a lost connection, and a failure. */
export const GOING_AWAY = 1001;
export const NO_CODE = 1005;
export const LOST = 1006;
export const INTERNAL_ERROR = 1011;

/** Whether a close frame may carry this code. */
export const isSendableCode = (code: number): boolean =>
  Number.isInteger(code) &&
  ((code >= 1000 && code <= 1014 && (code < 1004 || code > LOST)) || (code >= 3000 && code <= 4999));

export function encodeRecord(kind: number, payload: Uint8Array): Bytes {
  const record = new Uint8Array(HEADER_BYTES + payload.length);
  record[0] = kind;
  writeUint(record, 1, 4, payload.length);
  record.set(payload, HEADER_BYTES);
  return record;
}

export function encodeClose(code: number, reason: string): Bytes {
  return encodeRecord(SocketRecord.Close, Uint8Array.of(code >> 8, code, ...encodeText(reason)));
}

export interface RecordListener {
  /** A message comes in as many pieces as its bytes did. */
  onPiece(piece: Bytes, isText: boolean, last: boolean): void;
  onClose(code: number, reason: string): void;
}

export class RecordReader {
  readonly #listener: RecordListener;
  /** A header, or the payload of a close, that is not complete yet. */
  readonly #partial = new ByteBuffer();
  #kind: number | undefined;
  #left = HEADER_BYTES;

  constructor(listener: RecordListener) {
    this.#listener = listener;
  }

  push(chunk: Bytes): void {
    for (let rest = chunk; rest.length > 0 || this.#left === 0; ) {
      const piece = rest.subarray(0, this.#left);
      const kind = this.#kind;
      rest = rest.subarray(piece.length);
      this.#left -= piece.length;
      const isWhole = this.#left === 0;
      if (isWhole) [this.#kind, this.#left] = [undefined, HEADER_BYTES];
      if (kind === SocketRecord.Text || kind === SocketRecord.Binary) {
        this.#listener.onPiece(piece, kind === SocketRecord.Text, isWhole);
      } else {
        this.#partial.append(piece);
        if (isWhole) this.#complete(kind === undefined, this.#partial.take());
      }
    }
  }

  #complete(isHeader: boolean, bytes: Bytes): void {
    if (!isHeader) {
      this.#listener.onClose(readUint(bytes, 0, 2), decodeText(bytes.subarray(2)));
      return;
    }
    const [kind, length] = [bytes[0], readUint(bytes, 1, 4)];
    const isClose = kind === SocketRecord.Close && length >= 2 && length <= 2 + MAX_CLOSE_REASON_BYTES;
    if (!isClose && kind !== SocketRecord.Text && kind !== SocketRecord.Binary) {
      throw new ProtocolError('a WebSocket record is not valid');
    }
    [this.#kind, this.#left] = [kind, length];
  }
}
