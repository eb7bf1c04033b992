// Servers differ in how they read dots, slashes, semicolons and escapes. A path is open only if none could read it as another.
import { splitTarget } from '../../client-lib/protocol/http.ts';
import { matchesPath } from '../../client-lib/shared/paths.ts';
import type { Visit } from '../http/visit.ts';

const PLAIN_SEGMENT = /^[\p{L}\p{N}\p{M} _.~@+=,:!$&'()*-]+$/u;
/** Windows drops a name's last dots and spaces, and some servers read a plus as a space. */
const LIKE_DOTS = /^[. +]*$|^\.\./;
/** Some frameworks route by these in place of the target. */
const OTHER_TARGETS = /^x[\W_](?:original[\W_]ur[il]|rewrite[\W_]url)$/;

function isPlainSegment(segment: string): boolean {
  try {
    const text = decodeURIComponent(segment);
    return PLAIN_SEGMENT.test(text) && !LIKE_DOTS.test(text) && text.normalize('NFKC') === text.normalize();
  } catch {
    return false;
  }
}

export const isPlainPath = (path: string): boolean =>
  path[0] === '/' && path.replace(/\/$/, '').split('/').slice(1).every(isPlainSegment);

export function isOpenPath(patterns: string[] | undefined, target: string): boolean {
  if (!patterns || target[0] !== '/' || target.includes('#')) return false;
  const path = splitTarget(target).path.replace(/%[\da-f]{2}/gi, (code) => code.toUpperCase());
  return patterns.some((pattern) => matchesPath(pattern, path)) && isPlainPath(path);
}

export const isOpen = (patterns: string[] | undefined, { target, incoming }: Visit): boolean =>
  isOpenPath(patterns, target) && !Object.keys(incoming.headers).some((name) => OTHER_TARGETS.test(name));
