import { headerFault, headerPairs, headerValues, statusHasBody } from '../protocol/http.ts';
import type { HeaderLines } from '../protocol/wire.ts';
import { linesOf } from './line-headers.ts';
import { BUILT } from './stand-ins.ts';

type Build = (text: string | null, init: ResponseInit) => Response;

export const TEXT_TYPE = 'text/plain;charset=UTF-8';

/** Stands in for a response of text, which the browser takes longer to build than the rest of the request takes. */
export class LazyResponse {
  readonly #text: string | null;
  readonly #status: number;
  readonly #lines: HeaderLines;
  readonly #build: Build;
  #built: Response | undefined;

  private constructor(text: string | null, status: number, lines: HeaderLines, build: Build) {
    this.#text = text;
    this.#status = status;
    this.#lines = lines;
    this.#build = build;
  }

  /** Only for arguments that the browser would take as they are. Any others are left to it, to convert or refuse. */
  static of(body: unknown, init: ResponseInit | undefined, build: Build): LazyResponse | undefined {
    if (body !== null && typeof body !== 'string') return undefined;
    if (init !== undefined && (init?.constructor !== Object || init.statusText)) return undefined;
    const { status = 200, headers } = init ?? {};
    if (!Number.isInteger(status) || status < 200 || status > 599 || (body !== null && !statusHasBody(status)))
      return undefined;
    if (headers !== undefined && headers?.constructor !== Object && !(headers instanceof Headers)) return undefined;
    const lines = linesOf(headers);
    for (let index = 0; index < lines.length; index += 2)
      if (headerFault(lines[index], lines[index + 1])) return undefined;
    if (body !== null && headerValues(lines, 'content-type').length === 0) lines.push('Content-Type', TEXT_TYPE);
    return new LazyResponse(body, status, lines, build);
  }

  /** What there is to send, unless somebody has looked inside and may have changed it. */
  static unbuilt(value: unknown): { status: number; lines: HeaderLines; text: string | null } | undefined {
    if (!(value instanceof LazyResponse) || value.#built) return undefined;
    return { status: value.#status, lines: value.#lines, text: value.#text };
  }

  get status(): number {
    return this.#status;
  }

  [BUILT](): Response {
    this.#built ??= this.#build(this.#text, { status: this.#status, headers: headerPairs(this.#lines) });
    return this.#built;
  }
}
