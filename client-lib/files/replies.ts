// The answers for a file and for a redirect, apart from which handler style sends them.
import { headerValues, statusHasBody, withoutHeaders } from '../protocol/http.ts';
import type { HeaderLines, ResponseHead } from '../protocol/wire.ts';
import { allowsRange, type HeaderReader, unmetCondition } from './conditions.ts';
import { HttpError, httpError } from './http-error.ts';
import { contentRange, multipartBody, parseRange } from './ranges.ts';

export interface FileRequest {
  method: string;
  version: string | undefined;
  header: HeaderReader;
}

export interface Reply extends ResponseHead {
  body?: Blob;
}

const blobTags = new WeakMap<Blob, string>();

const randomTag = (): string => crypto.getRandomValues(new Uint32Array(3)).join('');

function validatorLines(file: Blob): HeaderLines {
  const { lastModified } = file as Partial<File>;
  if (lastModified === undefined) {
    // A plain Blob has no date, but it never changes.
    if (!blobTags.has(file)) blobTags.set(file, randomTag());
    return ['ETag', `"${blobTags.get(file)}"`];
  }
  const date = new Date(Math.min(lastModified, Date.now())).toUTCString();
  return ['ETag', `"${file.size.toString(36)}-${lastModified.toString(36)}"`, 'Last-Modified', date];
}

/** The ETag of something that is made from a file, and changes with it. */
export const derivedTag = (file: Blob, variant: string): string =>
  `${validatorLines(file)[1]?.slice(0, -1)}-${variant}"`;

const replacing = (lines: HeaderLines, news: HeaderLines): HeaderLines => [
  ...withoutHeaders(lines, (name) => headerValues(news, name).length > 0),
  ...news,
];

export function checkMethod(method: string): void {
  if (method !== 'GET' && method !== 'HEAD') throw httpError(405, ['Allow', 'GET, HEAD']);
}

export const redirectReply = (location: string, query: string): Reply => ({
  status: 301,
  // A folder may later be a file, and a name may later be another app's.
  headers: ['Location', `${location}${query && '?'}${query}`, 'Cache-Control', 'no-cache'],
});

/** `given` is the status and the headers that the file's owner has set. */
export function fileReply(
  { method, version, header }: FileRequest,
  file: Blob,
  type: string,
  given: ResponseHead,
): Reply {
  checkMethod(method);
  const own = withoutHeaders(given.headers, (name) => name === 'content-length');
  // Conditions and ranges apply only where the answer would otherwise be 200.
  if (given.status !== 200) {
    return {
      ...given,
      headers: replacing(['Content-Type', type], own),
      body: statusHasBody(given.status) ? file : undefined,
    };
  }
  const headers = replacing(
    ['Content-Type', type, 'Accept-Ranges', 'bytes', 'Cache-Control', 'no-cache', ...validatorLines(file)],
    own,
  );
  const first = (name: string): string | undefined => headerValues(headers, name)[0];
  const validators = { etag: first('etag'), lastModified: first('last-modified') };
  const aboutNoBody = (lines: HeaderLines): HeaderLines =>
    withoutHeaders(lines, (name) => /^content-(?:type|encoding)$/.test(name));

  const unmet = unmetCondition(header, validators);
  if (unmet === 412) throw new HttpError(412);
  if (unmet === 304) return { status: 304, headers: aboutNoBody(headers) };

  const range =
    method === 'GET' && version !== '1.0' && allowsRange(header('if-range'), validators) ? header('range') : undefined;
  const ranges = range === undefined ? undefined : parseRange(range, file.size);
  // A coding would be taken to apply to the multipart body, not to its parts.
  if (!ranges || (ranges.length > 1 && first('content-encoding'))) return { ...given, headers, body: file };
  const [only] = ranges;
  if (!only) throw httpError(416, [...aboutNoBody(own), 'Content-Range', `bytes */${file.size}`]);
  if (ranges.length === 1) {
    return {
      status: 206,
      headers: [...headers, 'Content-Range', contentRange(only, file.size)],
      body: file.slice(only.start, only.end),
    };
  }
  const boundary = randomTag();
  return {
    status: 206,
    headers: replacing(headers, ['Content-Type', `multipart/byteranges; boundary=${boundary}`]),
    body: multipartBody(file, ranges, first('content-type') ?? type, boundary),
  };
}
