import { headerPairs, withoutHeaders } from '../protocol/http.ts';
import type { HeaderLines } from '../protocol/wire.ts';

/** A quoted string, or a comma that is followed by the scheme of a further challenge. */
const QUOTED_OR_NEXT_CHALLENGE = /"(?:[^"\\]|\\.)*"|, (?=[\w.+-]+(?: +[^ =]|,|$))/g;

/** Headers that remember each line's spelling and place, which plain Headers merge, sort and lower-case away. */
export class LineHeaders extends Headers {
  #lines: HeaderLines = [];

  /** Those that the browser holds for the same message, and reads in `fetch` or a cache. */
  #native: Headers | undefined;

  static from(lines: HeaderLines, native?: Headers): LineHeaders {
    const headers = new LineHeaders(headerPairs(lines));
    headers.#lines = [...lines];
    headers.#native = native;
    return headers;
  }

  get lines(): HeaderLines {
    return this.#lines;
  }

  override append(name: string, value: string): void {
    super.append(name, value);
    this.#native?.append(name, value);
    this.#lines.push(name, trimValue(value));
  }

  override set(name: string, value: string): void {
    super.set(name, value);
    this.#native?.set(name, value);
    this.#forget(name);
    this.#lines.push(name, trimValue(value));
  }

  override delete(name: string): void {
    super.delete(name);
    this.#native?.delete(name);
    this.#forget(name);
  }

  #forget(name: string): void {
    this.#lines = withoutHeaders(this.#lines, (other) => other === name.toLowerCase());
  }
}

const trimValue = (value: unknown): string => `${value}`.replace(/^[\t\n\r ]+|[\t\n\r ]+$/g, '');

/** The lines of anything that can stand for headers, as true to their source as it allows. */
export function linesOf(headers: HeadersInit | undefined): HeaderLines {
  if (!headers) return [];
  if (headers instanceof LineHeaders) return [...headers.lines];
  const lines: HeaderLines = [];
  const isMerged = headers instanceof Headers;
  for (const [name, value] of Symbol.iterator in headers ? headers : Object.entries(headers)) {
    if (isMerged && (name === 'www-authenticate' || name === 'proxy-authenticate')) {
      // Browsers read only one challenge from each line.
      const challenges = value.replace(QUOTED_OR_NEXT_CHALLENGE, (found) => (found === ', ' ? '\n' : found));
      for (const challenge of challenges.split('\n')) lines.push(name, challenge);
    } else {
      lines.push(name, isMerged ? value : trimValue(value));
    }
  }
  return lines;
}
