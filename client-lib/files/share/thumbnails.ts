import { oneAtATime } from '../../shared/one-at-a-time.ts';
import { Recent } from '../../shared/recent.ts';
import { HttpError } from '../http-error.ts';
import { derivedTag, type FileRequest, fileReply, type Reply } from '../replies.ts';

const SIDE = 320;
const MAX_SOURCE_BYTES = 50e6;
/** About 10 MB. */
const MAX_REMEMBERED = 500;
const MAX_WAITING = 512;

const PLACEHOLDER = new Blob(
  [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 48 48"><path d="M14 32l7-9 5 6 3-4 5 7z" fill="#888"/><circle cx="31" cy="18" r="2.5" fill="#888"/></svg>',
  ],
  { type: 'image/svg+xml' },
);

/** The middle square, made small. */
async function shrink(file: Blob): Promise<Blob> {
  const picture = await createImageBitmap(file);
  try {
    const { width, height } = picture;
    const side = Math.min(width, height);
    const canvas = new OffscreenCanvas(SIDE, SIDE);
    const pen = Object.assign(canvas.getContext('2d') as OffscreenCanvasRenderingContext2D, {
      fillStyle: '#fff',
      imageSmoothingQuality: 'high',
    });
    pen.fillRect(0, 0, SIDE, SIDE);
    pen.drawImage(picture, (width - side) / 2, (height - side) / 2, side, side, 0, 0, SIDE, SIDE);
    return await canvas.convertToBlob({ type: 'image/jpeg', quality: 0.75 });
  } finally {
    picture.close();
  }
}

/** Made when they are asked for, and one at a time, since a decoded photo takes 50 MB or more. */
export class Thumbnails {
  readonly #made = new Recent<Blob>(MAX_REMEMBERED);
  readonly #inTurn = oneAtATime();
  #waiting = 0;

  async reply(request: FileRequest, path: string, file: Blob, signal: AbortSignal): Promise<Reply> {
    const tag = derivedTag(file, 'small');
    const given = { status: 200, headers: ['ETag', tag, 'Cache-Control', 'private, max-age=300'] };
    const thumbnail =
      request.header('if-none-match') === tag
        ? PLACEHOLDER
        : (this.#made.get(path + tag) ?? (await this.#make(path + tag, file, signal)));
    return fileReply(request, thumbnail, thumbnail.type, given);
  }

  #make(id: string, file: Blob, signal: AbortSignal): Promise<Blob> {
    if (this.#waiting >= MAX_WAITING) throw new HttpError(503, 'Too many pictures are being made small.');
    this.#waiting++;
    return this.#inTurn(async () => {
      this.#waiting--;
      if (signal.aborted || file.size > MAX_SOURCE_BYTES) return PLACEHOLDER;
      const thumbnail = this.#made.get(id) ?? (await shrink(file).catch(() => PLACEHOLDER));
      this.#made.set(id, thumbnail);
      return thumbnail;
    });
  }
}
