import { headerList, withoutHeaders } from '../protocol/http.ts';
import type { HeaderLines } from '../protocol/wire.ts';

const DECODED_BY_FETCH = /^(?:(?:x-)?gzip|deflate|br|zstd)$/i;

export const withoutCoding = (lines: HeaderLines): HeaderLines =>
  withoutHeaders(lines, (name) => name === 'content-encoding' || name === 'content-length');

/** `fetch` decodes a body but keeps the headers of the encoded one. Across origins it also hides Content-Encoding. */
export function withoutStaleCoding(lines: HeaderLines, { type }: Response): HeaderLines {
  if (type === 'default') return lines;
  const codings = headerList(lines, 'content-encoding');
  const wasDecoded = codings.length > 0 ? codings.every((coding) => DECODED_BY_FETCH.test(coding)) : type === 'cors';
  return wasDecoded ? withoutCoding(lines) : lines;
}
