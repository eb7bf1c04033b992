import { encodeText } from '../protocol/byte-buffer.ts';
import type { Bytes } from '../protocol/wire.ts';

/** A text file's bytes without a byte-order mark, and as UTF-8 if an editor saved it as UTF-16. */
export async function readTextBytes(file: Blob): Promise<Bytes> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const [first, second, third] = bytes;
  // Without a mark, UTF-16 shows by the zero byte of a first character that is ASCII.
  if ((first === 0xff && second === 0xfe) || (first && second === 0))
    return encodeText(new TextDecoder('utf-16le').decode(bytes));
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    return encodeText(new TextDecoder('utf-16be').decode(bytes));
  return first === 0xef && second === 0xbb && third === 0xbf ? bytes.subarray(3) : bytes;
}
