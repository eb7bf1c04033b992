// A home's uplink is the narrow part, so text goes compressed. Each coding has an ETag of its own, and ranges are always of the plain file.
import { headerValues } from '../protocol/http.ts';
import type { ResponseHead } from '../protocol/wire.ts';
import { oneAtATime } from '../shared/one-at-a-time.ts';
import { Recent } from '../shared/recent.ts';
import { type FoundFile, undefinedIfAbsent } from './locate.ts';
import { extensionOf } from './media-types.ts';
import { derivedTag, type FileRequest, fileReply, type Reply } from './replies.ts';

const MIN_BYTES = 1024;
const MAX_BYTES = 8 * 1024 * 1024;
const MAX_REMEMBERED = 32;
const SUFFIXES = { br: '.br', gzip: '.gz' };

export const isCompressible = (type: string): boolean =>
  /^text\/|[/+](?:json|xml|wasm|javascript|ttf|otf)(?:;|$)/.test(type);

export function accepts({ header }: FileRequest, coding: string): boolean {
  const members = (header('accept-encoding') ?? '').toLowerCase().replaceAll(' ', '').split(',');
  const named = (name: string): string | undefined => members.find((member) => member.split(';')[0] === name);
  return !/;q=0(?:\.0*)?$/.test(named(coding) ?? named('*') ?? ';q=0');
}

export const gzip = (blob: Blob): Promise<Blob> =>
  new Response(blob.stream().pipeThrough(new CompressionStream('gzip'))).blob();

export class Compressor {
  readonly #gzipped = new Recent<Promise<Blob>>(MAX_REMEMBERED);
  /** Bounds the memory that a crowd can take. */
  readonly #inTurn = oneAtATime();

  /** As `fileReply`. `path` tells files apart. */
  async reply(
    request: FileRequest,
    path: string,
    found: FoundFile,
    file: Blob,
    type: string,
    given: ResponseHead,
  ): Promise<Reply> {
    const own = (name: string): string => headerValues(given.headers, name).join();
    const plus = (...lines: string[]): ResponseHead => ({ ...given, headers: [...given.headers, ...lines] });
    const isOwners = own('content-encoding') || own('etag') || own('cache-control').includes('no-transform');
    if (extensionOf(found.file.name) === 'svgz' && !own('content-encoding'))
      return fileReply(request, file, type, plus('Content-Encoding', 'gzip'));
    if (isOwners || given.status !== 200 || !isCompressible(type)) return fileReply(request, file, type, given);

    const vary = ['Vary', 'Accept-Encoding'];
    const [coding, source] =
      (request.header('range') === undefined && (await this.#choose(request, found, file))) || [];
    if (!coding || !source) return fileReply(request, file, type, plus(...vary));
    const tag = derivedTag(source, coding);
    const reply = fileReply(
      request,
      source,
      type,
      plus(...vary, 'Content-Encoding', coding, 'ETag', tag, 'Accept-Ranges', 'none'),
    );
    return reply.body === file ? { ...reply, body: await this.#gzip(path + tag, file) } : reply;
  }

  /** A coding, and the file that has it already or is to be given it. */
  async #choose(
    request: FileRequest,
    { file: { name }, parent }: FoundFile,
    file: Blob,
  ): Promise<[string, Blob] | undefined> {
    for (const [coding, suffix] of Object.entries(SUFFIXES)) {
      const sibling = accepts(request, coding) && (await parent?.getFileHandle(name + suffix).catch(undefinedIfAbsent));
      if (sibling) return [coding, await sibling.getFile()];
    }
    return accepts(request, 'gzip') && file.size >= MIN_BYTES && file.size <= MAX_BYTES ? ['gzip', file] : undefined;
  }

  #gzip(id: string, file: Blob): Promise<Blob> {
    const known = this.#gzipped.get(id);
    const made = known ?? this.#inTurn(() => gzip(file));
    if (!known) made.catch(() => this.#gzipped.delete(id));
    this.#gzipped.set(id, made);
    return made;
  }
}
