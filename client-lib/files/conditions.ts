// RFC 9110, 13
export type HeaderReader = (lowerCaseName: string) => string | undefined;

export interface Validators {
  etag: string | undefined;
  lastModified: string | undefined;
}

const opaque = (tag: string | undefined): string | undefined => tag?.replace(/^W\//, '');
const tagsIn = (header: string): string[] => header.match(/(?:W\/)?"[^"]*"/g) ?? [];

/** NaN, which no comparison holds for, unless it is a date of HTTP. The oldest form has no zone, and means GMT. */
const timeOf = (date = ''): number =>
  /\d\d:\d\d:\d\d/.test(date) ? Date.parse(date.endsWith('GMT') ? date : `${date} GMT`) : Number.NaN;

/** The status that the request's conditions call for in place of the file, if any. */
export function unmetCondition(header: HeaderReader, { etag, lastModified }: Validators): 304 | 412 | undefined {
  const [ifMatch, ifNoneMatch] = [header('if-match'), header('if-none-match')];
  const modified = timeOf(lastModified);
  if (ifMatch === undefined) {
    if (modified > timeOf(header('if-unmodified-since'))) return 412;
  } else if (ifMatch !== '*' && !tagsIn(ifMatch).some((tag) => tag === etag && tag === opaque(tag))) {
    return 412;
  }
  if (ifNoneMatch === undefined) return modified <= timeOf(header('if-modified-since')) ? 304 : undefined;
  return ifNoneMatch === '*' || tagsIn(ifNoneMatch).map(opaque).includes(opaque(etag)) ? 304 : undefined;
}

export function allowsRange(ifRange: string | undefined, { etag, lastModified }: Validators): boolean {
  return ifRange === undefined || (ifRange[0] === '"' ? ifRange === etag : timeOf(ifRange) === timeOf(lastModified));
}
