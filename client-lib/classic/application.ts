import { invalidArgument } from '../errors.ts';
import { callHandler, checkHandler, type Handler } from './handler.ts';
import type { ClassicRequest } from './request.ts';
import type { ClassicResponse } from './response.ts';

interface Match {
  handler: Handler;
  /** What is left of the path below the resource. */
  rest: string;
}

function notFound(request: ClassicRequest, response: ClassicResponse): void {
  response.status = 404;
  response.setHeader('Content-Type', 'text/plain; charset=utf-8');
  response.bodyText = `Nothing is at ${request.url}\n`;
  response.send();
}

/** The form that browsers send, so that '/žaba' matches its percent-encoded self. */
export const encodePath = (path: string): string =>
  path.replace(/[^!-~]+/g, encodeURI).replace(/%[\da-f]{2}/gi, (code) => code.toUpperCase());

/**
 * Sends each request to the handler of its path.
 *
 * @example
 * const app = new Application();
 * app.addResource('/hello/*', (request, response) => { response.bodyText = request.url; response.send(); });
 */
export class Application {
  readonly #resources = new Map<string, Handler>();
  readonly #defaultHandler: Handler;

  /** `defaultHandler` gets what no resource matches. Without one, that is a 404. */
  constructor(defaultHandler: Handler = notFound) {
    checkHandler(defaultHandler);
    this.#defaultHandler = defaultHandler;
  }

  /** `path` is exact, or ends in `/*` and then matches its folder and all below. `null` removes the resource. */
  addResource(path: string, handler: Handler | null): this {
    if (typeof path !== 'string' || path === '') throw invalidArgument('A resource needs a path, such as "/hello".');
    const pattern = encodePath(path[0] === '/' ? path : `/${path}`);
    if (handler === null) {
      this.#resources.delete(pattern);
    } else {
      checkHandler(handler);
      this.#resources.set(pattern, handler);
    }
    return this;
  }

  handle(request: ClassicRequest, response: ClassicResponse): unknown {
    return this.#dispatch(encodePath(request.url), request, response);
  }

  #dispatch(path: string, request: ClassicRequest, response: ClassicResponse): unknown {
    // A nested application's paths are relative to its place, or else written out in full.
    const match = this.#match(path) ?? this.#match(encodePath(request.url));
    const { handler, rest } = match ?? { handler: this.#defaultHandler, rest: path };
    if (#resources in handler) return handler.#dispatch(rest, request, response);
    return callHandler(handler, request, response);
  }

  #match(path: string): Match | undefined {
    const exact = this.#resources.get(path);
    if (exact) return { handler: exact, rest: '/' };
    let longest: string | undefined;
    for (const pattern of this.#resources.keys()) {
      const matches = pattern.endsWith('/*') && `${path}/`.startsWith(pattern.slice(0, -1));
      if (matches && pattern.length > (longest?.length ?? 0)) longest = pattern;
    }
    if (!longest) return undefined;
    return { handler: this.#resources.get(longest) as Handler, rest: path.slice(longest.length - 2) || '/' };
  }
}
