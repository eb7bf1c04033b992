import { invalidArgument } from '../errors.ts';
import { readHeadersFile } from '../files/headers-file.ts';
import { HttpError } from '../files/http-error.ts';
import { listingReply } from '../files/listing.ts';
import { type FoundFile, locate, openFile } from '../files/locate.ts';
import { extensionOf, mediaTypeOf } from '../files/media-types.ts';
import { type FileRequest, fileReply, redirectReply } from '../files/replies.ts';
import { blobHandle, type FileHandle, type Folder } from '../files/sources.ts';
import { callHandler, type Handler, type HandlerFunction } from './handler.ts';
import type { ClassicRequest } from './request.ts';
import type { ClassicResponse } from './response.ts';
import { runScript, type ScriptHost } from './scripts.ts';

/** Serves an Application's files and folders, over the code that `serveFiles` uses. */
export class FileHandlers {
  /** By extension. The type "sjs" marks scripts. */
  readonly contentTypes = new Map<string, string>();
  indexHandler: Handler | null = null;
  readonly #app: ScriptHost;

  constructor(app: ScriptHost) {
    this.#app = app;
  }

  forFile(given: Blob | FileSystemFileHandle, path: string, hook: HandlerFunction | undefined): HandlerFunction {
    const file: FileHandle = given instanceof Blob ? blobHandle((given as File).name ?? path, given) : given;
    if (file?.kind !== 'file') throw invalidArgument('registerFile takes a File, a Blob or a file handle.');
    return async (request, response) => {
      await hook?.(request, response);
      await this.#serveFile({ file }, request, response);
    };
  }

  /** `path` is the part of the request's path below the folder. */
  async serveFolder(root: Folder, path: string, request: ClassicRequest, response: ClassicResponse): Promise<unknown> {
    const found = await locate(root, path, false);
    if (!found) throw new HttpError(404);
    if ('redirect' in found) return response.sendReply(redirectReply(found.redirect, request.queryString));
    if ('file' in found) return this.#serveFile(found, request, response);
    if (!this.indexHandler)
      return response.sendReply(await listingReply(request.method, found.folder, request.url, false));
    request.directory = found.folder;
    return callHandler(this.indexHandler, request, response);
  }

  async #serveFile(found: FoundFile, request: ClassicRequest, response: ClassicResponse): Promise<void> {
    const file = await openFile(found.file);
    const registered = this.contentTypes.get(extensionOf(found.file.name));
    if (registered === 'sjs') return runScript(this.#app, file, request, response);
    const type = registered ?? mediaTypeOf(found.file.name, file);
    const { method, version, headers } = request;
    const asked: FileRequest = { method, version, header: (name) => headers[name] };
    // A single file has no folder for a `^headers^` file, but its hook may have set some.
    return response.sendReply(
      fileReply(asked, file, type, found.parent ? await readHeadersFile(found) : response.head),
    );
  }
}
