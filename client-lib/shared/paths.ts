import { invalidArgument } from '../errors.ts';

/** A path in the form that browsers send, so that "žaba" and "/%c5%beaba" are the same. */
export function encodePath(path: string): string {
  if (typeof path !== 'string' || path === '') throw invalidArgument('A path is a string, such as "/hello".');
  const encoded = path.replace(/[^!-~]+|["<>^`{}]/g, encodeURI).replace(/%[\da-f]{2}/gi, (code) => code.toUpperCase());
  return path[0] === '/' ? encoded : `/${encoded}`;
}

export function longestPrefix<Value>(byPrefix: ReadonlyMap<string, Value>, path: string): [string, Value] | undefined {
  let longest: [string, Value] | undefined;
  for (const entry of byPrefix)
    if (path.startsWith(entry[0]) && entry[0].length > (longest?.[0].length ?? 0)) longest = entry;
  return longest;
}

function canonicalSegment(segment: string): string {
  try {
    return encodeURIComponent(decodeURIComponent(segment).normalize());
  } catch {
    return segment;
  }
}

/** The one spelling of a path that an Application matches by, so that "/%61dmin" cannot get past a handler of "/admin". */
export const routeOf = (path: string): string =>
  /^\/[\w/.*-]*$/.test(path) ? path : encodePath(path).split('/').map(canonicalSegment).join('/');

/** Whether a path is an exact `pattern`, or in the folder of one that ends in `/*`. Both are spelt as by `routeOf`. */
export const matchesPath = (pattern: string, path: string): boolean =>
  pattern.endsWith('/*') ? `${path}/`.startsWith(pattern.slice(0, -1)) : pattern === path;
