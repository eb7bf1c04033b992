// RFC 9110, 14
import { HttpError } from './http-error.ts';

/** `end` is the first byte that is not part of it. */
export interface ByteRange {
  start: number;
  end: number;
}

const MAX_RANGES = 64;

/** The ranges to send: none if the header cannot be satisfied, and `undefined` if it is to be ignored. */
export function parseRange(header: string, size: number): ByteRange[] | undefined {
  if (!/^bytes=/i.test(header)) return undefined;
  const specs = header
    .slice(6)
    .split(',')
    .map((spec) => spec.trim())
    .filter(Boolean);
  if (specs.length === 0 || !specs.every((spec) => /^(?:\d+-\d*|-\d+)$/.test(spec))) {
    throw new HttpError(400, 'The Range header is not valid.');
  }
  const ranges: ByteRange[] = [];
  for (const [first, last] of specs.map((spec) => spec.split('-'))) {
    if (first && last && Number(first) > Number(last)) return undefined;
    // A suffix of an empty file counts as satisfied, though no Content-Range could describe it.
    if (!first && size === 0 && Number(last) > 0) return undefined;
    const start = first ? Number(first) : Math.max(0, size - Number(last));
    const end = first && last ? Math.min(size, Number(last) + 1) : size;
    if (start < end) ranges.push({ start, end });
  }
  // Many small or overlapping ranges would cost more than the whole file.
  const total = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
  return ranges.length > MAX_RANGES || total > size ? undefined : ranges;
}

export const contentRange = ({ start, end }: ByteRange, size: number): string => `bytes ${start}-${end - 1}/${size}`;

/** The parts stay slices of the file, so nothing is read yet. */
export function multipartBody(file: Blob, ranges: ByteRange[], type: string, boundary: string): Blob {
  const parts = ranges.flatMap((range) => [
    `--${boundary}\r\nContent-Type: ${type}\r\nContent-Range: ${contentRange(range, file.size)}\r\n\r\n`,
    file.slice(range.start, range.end),
    '\r\n',
  ]);
  return new Blob([...parts, `--${boundary}--\r\n`]);
}
