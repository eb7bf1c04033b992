// The options of `serveFiles` that are for sending files to people. The gateway serves this as a script of its own,
// so it hands back plain replies: its copies of the library's classes are not the page's. The page's library may
// also be older than this script, so the constructor and `reply` must keep their forms.
import type { ResponseHead } from '../../protocol/wire.ts';
import { accepts, gzip } from '../compression.ts';
import { HttpError } from '../http-error.ts';
import { type Found, namesIn, openFile } from '../locate.ts';
import { checkMethod, type FileRequest, type Reply } from '../replies.ts';
import { locateInSite } from '../site-paths.ts';
import type { Folder } from '../sources.ts';
import { Contents } from './contents.ts';
import { folderPage, type Place, viewerPage } from './pages.ts';
import { Thumbnails } from './thumbnails.ts';
import { type UploadOptions, Uploads } from './uploads.ts';
import { Zipper } from './zip.ts';

export interface SharingOptions {
  listing?: boolean;
  dotfiles?: boolean;
  gallery?: boolean | string;
  zip?: boolean;
  uploads?: UploadOptions;
}

type SharingReply = ResponseHead & { body?: Blob | ReadableStream<Uint8Array> };

const TEXT = ['Content-Type', 'text/plain; charset=utf-8', 'X-Content-Type-Options', 'nosniff'];

async function pageReply(request: FileRequest, html: string): Promise<Reply> {
  const headers = ['Content-Type', 'text/html; charset=utf-8', 'Cache-Control', 'no-cache', 'Vary', 'Accept-Encoding'];
  const body = new Blob([html]);
  return accepts(request, 'gzip')
    ? { status: 200, headers: [...headers, 'Content-Encoding', 'gzip'], body: await gzip(body) }
    : { status: 200, headers, body };
}

export class Sharing {
  readonly #root: Folder;
  readonly #options: SharingOptions;
  readonly #title: string;
  readonly #contents: Contents;
  readonly #zipper: Zipper;
  readonly #thumbnails = new Thumbnails();
  readonly #uploads: Uploads | undefined;

  constructor(root: Folder, options: SharingOptions) {
    const { gallery, dotfiles = false, uploads } = options;
    this.#root = root;
    this.#options = options;
    this.#title = (typeof gallery === 'string' && gallery) || root.name || 'Shared files';
    this.#contents = new Contents(dotfiles);
    this.#zipper = new Zipper(dotfiles);
    this.#uploads = uploads && new Uploads(uploads);
  }

  /** Resolves to `undefined` for a request that is the plain site's. */
  async reply(visit: Request, request: FileRequest): Promise<SharingReply | undefined> {
    try {
      if (visit.method !== 'PUT' || !this.#uploads) return await this.#read(visit, request);
      const name = await this.#uploads.receive(visit);
      this.#contents.forget();
      return { status: 201, headers: TEXT, body: new Blob([`Received ${name}\n`]) };
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      return { status: error.status, headers: [...TEXT, ...error.headers], body: new Blob([`${error.message}\n`]) };
    }
  }

  async #read({ url, signal }: Request, request: FileRequest): Promise<SharingReply | undefined> {
    const { pathname, searchParams: query } = new URL(url);
    const { gallery, zip, listing = true, dotfiles = false } = this.#options;
    const wantsThumbnail = gallery && query.has('thumbnail');
    if (!pathname.endsWith('/') && !wantsThumbnail) return undefined;
    checkMethod(request.method);
    const found: Found | undefined = await locateInSite(this.#root, pathname, dotfiles);
    if (!found || 'redirect' in found) return undefined;
    if (!pathname.endsWith('/'))
      return 'file' in found
        ? this.#thumbnails.reply(request, pathname, await openFile(found.file), signal)
        : undefined;

    const [folder, names] = ['folder' in found ? found.folder : found.parent, namesIn(pathname)];
    if (folder && zip && query.has('zip'))
      return this.#zipper.reply(folder, names.at(-1) ?? this.#title, request.method, signal);
    if (!gallery || !listing || !('folder' in found)) return undefined;
    const items = await this.#contents.of(names.join('/'), found.folder);
    const place: Place = {
      title: this.#title,
      names,
      items,
      offersZip: !!zip,
      uploadBytesLeft: this.#uploads?.bytesLeft,
    };
    const viewed = query.get('view');
    return pageReply(
      request,
      viewed === null ? await folderPage(place, Number(query.get('page'))) : viewerPage(place, viewed),
    );
  }
}
