import { invalidArgument } from '../errors.ts';
import type { VisitInfo } from '../http/fetch-handler.ts';
import { Response } from '../http/response.ts';
import { optionsFault } from '../options.ts';
import { headerPairs, withContentLength } from '../protocol/http.ts';
import { Compressor } from './compression.ts';
import { readHeadersFile } from './headers-file.ts';
import { HttpError } from './http-error.ts';
import { inspect } from './inspect.ts';
import { listingReply } from './listing.ts';
import { type FoundFile, locate, openFile } from './locate.ts';
import { extensionOf } from './media-types.ts';
import { checkPassword } from './password.ts';
import { type FileRequest, type Reply, redirectReply } from './replies.ts';
import type { Sharing } from './share/sharing.ts';
import type { UploadOptions } from './share/uploads.ts';
import { locateFile, locateInSite } from './site-paths.ts';
import { type FileSource, type Folder, folderOf } from './sources.ts';

export interface ServeFilesOptions {
  /** Visitors must give it, with any user name. */
  password?: string;
  /** The page for paths that name no file, as a single-page app needs: `true` for /index.html, or a path. */
  fallback?: boolean | string;
  /** Whether a folder without index.html is listed. Default: true. */
  listing?: boolean;
  /** Whether names that start with a dot are served. `.well-known` always is. Default: false. */
  dotfiles?: boolean;
  /** Lists folders on a page for people, with thumbnails and a viewer. A string is its title. */
  gallery?: boolean | string;
  /** Whether `?zip` on a folder gives all that is in it. */
  zip?: boolean;
  /** Lets visitors send files, by PUT or from the gallery. */
  uploads?: UploadOptions;
}

const OPTIONS = ['password', 'fallback', 'listing', 'dotfiles', 'gallery', 'zip', 'uploads'];

function checkOptions(options: ServeFilesOptions): void {
  // A misspelt password would publish the files.
  const { password, uploads } = options;
  const fault = optionsFault(options, OPTIONS) ?? (uploads && optionsFault(uploads, ['to', 'maxBytes']));
  if (fault) throw invalidArgument(fault);
  if (password !== undefined && typeof password !== 'string') throw invalidArgument('The password must be a string.');
  if (uploads && typeof uploads.to !== 'function' && typeof uploads.to?.getFileHandle !== 'function')
    throw invalidArgument('uploads.to is a directory handle or a function.');
  if (uploads?.maxBytes !== undefined && !(uploads.maxBytes > 0))
    throw invalidArgument('uploads.maxBytes is a number above 0.');
}

function siteOf(
  root: Folder,
  { fallback, listing = true, dotfiles = false }: ServeFilesOptions,
): (request: FileRequest, url: URL) => Promise<Reply> {
  const compressor = new Compressor();
  const send = async (request: FileRequest, path: string, found: FoundFile, status?: number): Promise<Reply> => {
    const [file, given] = await Promise.all([openFile(found.file), readHeadersFile(found)]);
    return compressor.reply(
      request,
      path,
      found,
      file,
      await inspect(found.file.name, file),
      status ? { ...given, status } : given,
    );
  };
  return async (request, { pathname, search }) => {
    let found = await locateInSite(root, pathname, dotfiles);
    if (found && 'folder' in found && !listing) found = undefined;
    // A missing script or image should be a 404, not a page.
    const isPage =
      request.header('accept')?.includes('text/html') || !extensionOf(pathname.slice(pathname.lastIndexOf('/') + 1));
    if (!found && fallback && isPage)
      found = await locate(root, fallback === true ? 'index.html' : encodeURI(fallback), dotfiles);
    if (!found) {
      const page = /^(?:GET|HEAD)$/.test(request.method) && (await locateFile(root, '404.html', dotfiles));
      if (!page) throw new HttpError(404);
      return send(request, pathname, page, 404);
    }
    if ('redirect' in found) return redirectReply(found.redirect, search.slice(1));
    if ('folder' in found) return listingReply(request.method, found.folder, pathname, dotfiles);
    return send(request, pathname, found);
  };
}

/**
 * Makes a fetch handler that serves a folder as a web site. Files are read only as fast as visitors take them.
 *
 * @example
 * serve({ fetch: serveFiles(await showDirectoryPicker()) });
 */
export function serveFiles(
  source: FileSource,
  options: ServeFilesOptions = {},
): (request: Request, info?: Partial<VisitInfo>) => Promise<globalThis.Response> {
  const root = folderOf(source);
  checkOptions(options);
  const site = siteOf(root, options);
  const isShare = options.gallery || options.zip || options.uploads;
  let sharing: Sharing | undefined;
  return async (visit, info) => {
    const { method, url, headers } = visit;
    if (typeof headers.get !== 'function') throw invalidArgument('serveFiles() goes in `fetch`, not `handler`.');
    const request: FileRequest = {
      method,
      version: info?.httpVersion,
      header: (name) => headers.get(name) ?? undefined,
    };
    try {
      if (options.password) checkPassword(request.header('authorization'), options.password);
      // Not before a visit, which shows that the gateway can be reached: some browsers never retry a failed import.
      if (isShare && !sharing) {
        const { Sharing } = await import('./share/sharing.ts');
        sharing ??= new Sharing(root, options);
      }
      const { body, ...head } = (await sharing?.reply(visit, request)) ?? (await site(request, new URL(url)));
      return new Response(body, {
        ...head,
        headers: headerPairs(body instanceof Blob ? withContentLength(head.headers, body.size) : head.headers),
      });
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      return new Response(`${error.message}\n`, { status: error.status, headers: headerPairs(error.headers) });
    }
  };
}
