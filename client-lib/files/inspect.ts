// A look into a file before its head is sent.
import { HttpError } from './http-error.ts';
import { mediaTypeOf } from './media-types.ts';

const SNIFFED_BYTES = 64 * 1024;
const UTF_8 = '; charset=utf-8';
const DECLARED = /<meta[^>]+charset *= *["']? *([\w-]+)|^@charset "([\w-]+)/i;

/** Whether a browser that is told nothing would do better than one that is told UTF-8. */
function isOtherwiseEncoded(start: ArrayBuffer, isWhole: boolean, type: string): boolean {
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(start, { stream: !isWhole });
    const [, inPage, inStyle] = (/html|css/.test(type) && DECLARED.exec(text.slice(0, 1024))) || [];
    // Text that is valid UTF-8 beyond ASCII is hardly ever anything else, whatever it declares.
    return !/^utf-?8$/i.test(inPage ?? inStyle ?? 'utf-8') && !/[^\0-\x7f]/.test(text);
  } catch {
    return true;
  }
}

/** Resolves to its media type. A File that has changed since it was picked cannot be read, which would else show only as a cut connection. */
export async function inspect(name: string, file: Blob): Promise<string> {
  const type = mediaTypeOf(name, file);
  const isText = type.endsWith(UTF_8) && type !== file.type;
  if (!isText && !('lastModified' in file)) return type;
  const part = isText ? file.slice(0, SNIFFED_BYTES) : file.slice(-1);
  const bytes = await part.arrayBuffer().catch(() => undefined);
  if (bytes?.byteLength !== part.size)
    throw new HttpError(409, 'This file has changed or moved since it was shared. Ask for it to be shared again.');
  return isText && isOtherwiseEncoded(bytes, file.size === part.size, type) ? type.slice(0, -UTF_8.length) : type;
}
