import { invalidArgument } from '../errors.ts';
import { HttpError } from '../files/http-error.ts';
import { namesIn } from '../files/locate.ts';
import { redirectReply } from '../files/replies.ts';
import { type FileSource, type Folder, folderOf } from '../files/sources.ts';
import { isThenable } from '../http/exchange.ts';
import { isFieldText } from '../protocol/http.ts';
import { longestPrefix, routeOf } from '../shared/paths.ts';
import { recover, statusOf } from './error-handlers.ts';
import { FileHandlers } from './file-handlers.ts';
import { callHandler, checkHandler, type Handler, type HandlerFunction } from './handler.ts';
import type { ClassicRequest } from './request.ts';
import type { ClassicResponse } from './response.ts';
import { ScriptState } from './scripts.ts';

/** `rest` is what is left of the path below the match. */
type Match = { handler: Handler; rest: string } | { folder: Folder; rest: string };

function notFound(): never {
  throw new HttpError(404);
}

function setOrDelete<Key, Value>(map: Map<Key, Value>, key: Key, value: Value | null): void {
  if (value === null) map.delete(key);
  else map.set(key, value);
}

/**
 * Sends each request to the handler, file or folder of its path. Passing `null` removes any registration.
 *
 * @example
 * const app = new Application();
 * app.addResource('/hello/*', (request, response) => { response.bodyText = request.url; response.send(); });
 */
export class Application extends ScriptState {
  readonly #exact = new Map<string, Handler>();
  /** These two by a prefix that ends in a slash. */
  readonly #below = new Map<string, Handler>();
  readonly #folders = new Map<string, Folder>();
  readonly #errorHandlers = new Map<number, Handler>();
  readonly #files = new FileHandlers(this);
  readonly #defaultHandler: Handler;

  /** `defaultHandler` gets what nothing else matches. Without one, that is a 404. */
  constructor(defaultHandler: Handler = notFound) {
    super();
    checkHandler(defaultHandler);
    this.#defaultHandler = defaultHandler;
  }

  /** `path` is exact, or ends in `/*` and then matches its folder and all below. */
  addResource(path: string, handler: Handler | null): this {
    if (handler !== null) checkHandler(handler);
    const pattern = routeOf(path);
    if (pattern.endsWith('/*')) setOrDelete(this.#below, pattern.slice(0, -1), handler);
    else setOrDelete(this.#exact, pattern, handler);
    return this;
  }

  /** Serves a folder below `path`, which starts and ends with a slash. */
  registerDirectory(path: string, source: FileSource | null): this {
    if (!/^\/(?:.*\/)?$/.test(path))
      throw invalidArgument(`The path of a directory starts and ends with "/", unlike "${path}".`);
    setOrDelete(this.#folders, routeOf(path), source === null ? null : folderOf(source));
    return this;
  }

  /** `hook` runs first, and may set the status and headers. */
  registerFile(path: string, file: Blob | FileSystemFileHandle | null, hook?: HandlerFunction): this {
    setOrDelete(this.#exact, routeOf(path), file === null ? null : this.#files.forFile(file, path, hook));
    return this;
  }

  registerErrorHandler(status: number, handler: Handler | null): this {
    if (!Number.isInteger(status) || status < 400 || status > 599)
      throw invalidArgument('An error status is from 400 to 599.');
    if (handler !== null) checkHandler(handler);
    setOrDelete(this.#errorHandlers, status, handler);
    return this;
  }

  /** Replaces the listing of folders. The handler finds the folder in `request.getProperty('directory')`. */
  setIndexHandler(handler: Handler | null): this {
    if (handler !== null) checkHandler(handler);
    this.#files.indexHandler = handler;
    return this;
  }

  /** With the type "sjs", files that have the extension are run as scripts, with all the rights of this page. */
  registerContentType(extension: string, type: string | null): this {
    if (type !== null && !isFieldText(type)) throw invalidArgument('The type holds a character that HTTP forbids.');
    setOrDelete(this.#files.contentTypes, extension.replace(/^\./, '').toLowerCase(), type);
    return this;
  }

  handle(request: ClassicRequest, response: ClassicResponse): unknown {
    return this.#dispatch(routeOf(request.url), request, response, false);
  }

  #dispatch(path: string, request: ClassicRequest, response: ClassicResponse, isNested: boolean): unknown {
    const onError = (error: unknown): unknown => {
      if (isNested && !this.#errorHandlers.has(statusOf(error))) throw error;
      return recover(error, this.#errorHandlers, request, response);
    };
    try {
      // A nested application's paths are relative to its place, or else written out in full.
      const match = this.#match(path) ?? (isNested ? this.#match(routeOf(request.url)) : undefined);
      const result = this.#run(match ?? { handler: this.#defaultHandler, rest: path }, request, response);
      return isThenable(result) ? result.then(undefined, onError) : result;
    } catch (error) {
      return onError(error);
    }
  }

  #run(match: Match, request: ClassicRequest, response: ClassicResponse): unknown {
    if ('folder' in match) return this.#files.serveFolder(match.folder, match.rest, request, response);
    const { handler, rest } = match;
    return #exact in handler
      ? handler.#dispatch(rest, request, response, true)
      : callHandler(handler, request, response);
  }

  #match(path: string): Match | undefined {
    const exact = this.#exact.get(path);
    if (exact) return { handler: exact, rest: '/' };
    const [prefix, handler] = longestPrefix(this.#below, `${path}/`) ?? [''];
    if (handler) return { handler, rest: path.slice(prefix.length - 1) };
    // The empty path is a nested application's own place without its slash.
    if (path === '')
      return this.#folders.has('/') && !this.#exact.has('/') ? { handler: addSlash, rest: '' } : this.#match('/');
    const [mount, folder] = longestPrefix(this.#folders, path) ?? [''];
    if (!folder) return undefined;
    // The folder would resolve "a/../admin" itself, and so get past a handler of "admin".
    const rest = path.slice(mount.length - 1);
    const names = namesIn(rest).map(encodeURIComponent);
    const resolved = mount + names.join('/') + (names.length > 0 && /\/\.{0,2}$/.test(rest) ? '/' : '');
    return resolved === path ? { folder, rest } : this.#match(resolved);
  }
}

function addSlash({ url, queryString }: ClassicRequest, response: ClassicResponse): unknown {
  return response.sendReply(redirectReply(`.${url.slice(url.lastIndexOf('/'))}/`, queryString));
}
