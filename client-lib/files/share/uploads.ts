import { oneAtATime } from '../../shared/one-at-a-time.ts';
import { formatBytes, namesLike } from '../../shared/text.ts';
import { HttpError } from '../http-error.ts';
import { namesIn, undefinedIfAbsent } from '../locate.ts';
import { safeName } from './upload-names.ts';

type Body = ReadableStream<Uint8Array<ArrayBuffer>>;

export interface UploadOptions {
  /** A folder, or a function that stores the body. That must keep nothing if the stream fails. */
  to: FileSystemDirectoryHandle | ((name: string, body: Body) => Promise<void>);
  /** Of all uploads together. Default: 2 GB. */
  maxBytes?: number;
}

const MAX_AT_ONCE = 16;
const MAX_FILES = 10_000;

export class Uploads {
  bytesLeft: number;
  readonly #to: UploadOptions['to'];
  #underWay = 0;
  #files = 0;
  /** Choosing a free name and taking it must be one step. */
  readonly #inTurn = oneAtATime();

  constructor({ to, maxBytes = 2e9 }: UploadOptions) {
    this.#to = to;
    this.bytesLeft = maxBytes;
  }

  /** Resolves to the name that the file has got. */
  async receive({ url, headers, body }: Request): Promise<string> {
    const given = namesIn(new URL(url).pathname).at(-1);
    const tooLarge = new HttpError(
      413,
      `That is too large. There is room for ${formatBytes(Math.floor(Math.min(this.bytesLeft, Number.MAX_SAFE_INTEGER)))} more.`,
    );
    if (given === undefined) throw new HttpError(400, 'Give the file a name, as in PUT /photo.jpg.');
    if (headers.has('content-range')) throw new HttpError(400, 'Send the file whole.');
    if (Number(headers.get('content-length')) > this.bytesLeft) throw tooLarge;
    if (this.#files >= MAX_FILES) throw new HttpError(413, 'No more files are taken here.');
    if (this.#underWay >= MAX_AT_ONCE) throw new HttpError(503, 'Too many files are arriving. Try again soon.');
    let [bytes, hasOutgrown] = [0, false];
    const counter = new TransformStream<Uint8Array<ArrayBuffer>, Uint8Array<ArrayBuffer>>({
      transform: (chunk, stream) => {
        hasOutgrown = chunk.length > this.bytesLeft;
        if (hasOutgrown) throw tooLarge;
        bytes += chunk.length;
        this.bytesLeft -= chunk.length;
        stream.enqueue(chunk);
      },
    });
    const [name, to, counted] = [safeName(given), this.#to, (body ?? new Blob().stream()).pipeThrough(counter)];
    this.#underWay++;
    this.#files++;
    try {
      if (typeof to !== 'function') return await this.#write(to, name, counted);
      await to(name, counted);
      return name;
    } catch (error) {
      this.bytesLeft += bytes;
      this.#files--;
      // What reads the stream may fail with an error of its own, as Chromium's Response does.
      if (hasOutgrown) throw tooLarge;
      throw (error as Error)?.name === 'QuotaExceededError'
        ? new HttpError(507, 'The receiver has no room for it.')
        : error;
    } finally {
      this.#underWay--;
    }
  }

  /** Under a hidden name until it is whole. */
  async #write(folder: FileSystemDirectoryHandle, name: string, body: Body): Promise<string> {
    const partName = `.${crypto.getRandomValues(new Uint32Array(2)).join('')}.part^`;
    const part = await folder.getFileHandle(partName, { create: true });
    try {
      await body.pipeTo(await part.createWritable());
      return await this.#inTurn(() => giveName(folder, part, name));
    } finally {
      await folder.removeEntry(partName).catch(() => undefined);
    }
  }
}

async function giveName(
  folder: FileSystemDirectoryHandle,
  part: FileSystemFileHandle & { move?(name: string): Promise<void> },
  wanted: string,
): Promise<string> {
  const isTaken = async (name: string): Promise<boolean> =>
    !!(
      (await folder.getFileHandle(name).catch(undefinedIfAbsent)) ??
      (await folder.getDirectoryHandle(name).catch(undefinedIfAbsent))
    );
  const names = namesLike(wanted);
  let name = names.next().value;
  while (await isTaken(name)) name = names.next().value;
  // Not every browser can rename, or may without a click.
  if (
    await part.move?.(name).then(
      () => true,
      () => false,
    )
  )
    return name;
  const copy = await folder.getFileHandle(name, { create: true });
  try {
    await (await part.getFile()).stream().pipeTo(await copy.createWritable());
    return name;
  } catch (error) {
    await folder.removeEntry(name);
    throw error;
  }
}
