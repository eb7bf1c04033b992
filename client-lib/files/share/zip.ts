import { makeZip, predictLength } from 'client-zip';
import { BlobReader } from '../../http/blob-reader.ts';
import type { ResponseHead } from '../../protocol/wire.ts';
import { HttpError, httpError } from '../http-error.ts';
import { inspect } from '../inspect.ts';
import { openFile } from '../locate.ts';
import type { Folder } from '../sources.ts';
import { itemsIn } from './contents.ts';

/** Without a file it is an empty folder. */
interface Member {
  name: string;
  file?: Blob;
}

/** Past this the count needs ZIP64, which the library uses only for size. */
const MAX_MEMBERS = 65_534;
/** Each holds a list of its files. */
const MAX_AT_ONCE = 8;
const OPENED_AT_ONCE = 64;
const CHUNK_BYTES = 256 * 1024;
/** Checking more would hold up the start. A later file that has changed cuts the download. */
const MAX_CHECKED = 500;
const EARLIEST_DATE = Date.UTC(1980, 0, 2);

async function collect(folder: Folder, prefix: string, showsDotfiles: boolean, members: Member[]): Promise<void> {
  const items = await itemsIn(folder, showsDotfiles);
  if (members.length + items.length > MAX_MEMBERS || prefix.length > 4096)
    throw new HttpError(422, 'This is too much for one ZIP. Download it folder by folder.');
  if (items.length === 0 && prefix) members.push({ name: prefix });
  // Some unpackers take a backslash for a slash.
  const nameOf = (name: string): string => prefix + name.replaceAll('\\', '_');
  for (let start = 0; start < items.length; start += OPENED_AT_ONCE) {
    const opening = items
      .slice(start, start + OPENED_AT_ONCE)
      .flatMap(({ name, entry }) =>
        entry.kind === 'file' ? openFile(entry).then((file) => ({ name: nameOf(name), file })) : [],
      );
    members.push(...(await Promise.all(opening)));
  }
  for (const { name, entry } of items)
    if (entry.kind === 'directory') await collect(entry, `${nameOf(name)}/`, showsDotfiles, members);
}

async function* chunksOf(file: Blob): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  const reader = new BlobReader(file);
  for (let chunk = await reader.read(CHUNK_BYTES); chunk; chunk = await reader.read(CHUNK_BYTES)) yield chunk;
}

function* inputsOf(
  members: Member[],
): Generator<Parameters<typeof makeZip>[0] extends AsyncIterable<infer Input> | Iterable<infer Input> ? Input : never> {
  for (const { name, file } of members) {
    const lastModified = Math.max(EARLIEST_DATE, (file as Partial<File> | undefined)?.lastModified ?? Date.now());
    yield file ? { name, input: chunksOf(file), lastModified } : { name };
  }
}

const dispositionOf = (name: string): string =>
  `attachment; filename="${name.replace(/[^\w .()-]/g, '_')}.zip"; filename*=UTF-8''${encodeURIComponent(name.replace(/\p{Cs}/gu, '_')).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)}.zip`;

/** Streams folders as ZIP files, uncompressed, so that their length is known beforehand. */
export class Zipper {
  readonly #showsDotfiles: boolean;
  #underWay = 0;

  constructor(showsDotfiles: boolean) {
    this.#showsDotfiles = showsDotfiles;
  }

  async reply(
    folder: Folder,
    title: string,
    method: string,
    signal: AbortSignal,
  ): Promise<ResponseHead & { body?: ReadableStream<Uint8Array> }> {
    if (this.#underWay >= MAX_AT_ONCE)
      throw Object.assign(httpError(503, ['Retry-After', '30']), {
        message: 'Too many are downloading. Try again soon.',
      });
    let isOver = false;
    const end = (): void => {
      if (!isOver) this.#underWay--;
      isOver = true;
    };
    this.#underWay++;
    try {
      const members: Member[] = [];
      await collect(folder, '', this.#showsDotfiles, members);
      await Promise.all(members.slice(0, MAX_CHECKED).map(({ name, file }) => file && inspect(name, file)));
      const length = predictLength(members.map(({ name, file }) => (file ? { name, size: file.size } : { name })));
      const headers = [
        'Content-Type',
        'application/zip',
        'Content-Disposition',
        dispositionOf(title),
        'Content-Length',
        `${length}`,
        'Accept-Ranges',
        'none',
        'Cache-Control',
        'no-store',
      ];
      if (method === 'HEAD' || signal.aborted) {
        end();
        return { status: 200, headers };
      }
      const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
      makeZip(inputsOf(members)).pipeTo(writable, { signal }).then(end, end);
      return { status: 200, headers, body: readable };
    } catch (error) {
      end();
      throw error;
    }
  }
}
