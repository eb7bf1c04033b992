import { Recent } from '../../shared/recent.ts';
import { publicName } from '../locate.ts';
import { extensionOf } from '../media-types.ts';
import type { Entry, Folder } from '../sources.ts';

export interface Item {
  /** As visitors see it. */
  name: string;
  entry: Entry;
  kind: 'folder' | 'picture' | 'video' | 'file';
}

const PICTURES = /^(?:jpe?g|png|gif|webp|avif|bmp|heic)$/;
const VIDEOS = /^(?:mp4|m4v|mov|webm)$/;
const MAX_REMEMBERED = 16;
/** A listing is remembered for this many times as long as it took, so a small folder is always fresh. */
const KEEP_FACTOR = 30;

function kindOf({ kind, name }: Entry): Item['kind'] {
  if (kind === 'directory') return 'folder';
  return PICTURES.test(extensionOf(name)) ? 'picture' : VIDEOS.test(extensionOf(name)) ? 'video' : 'file';
}

export const isMedia = ({ kind }: Item): boolean => kind === 'picture' || kind === 'video';

/** What visitors may see of a folder: folders, other files, and then pictures and video, each by name. */
export async function itemsIn(folder: Folder, showsDotfiles: boolean): Promise<Item[]> {
  const items: Item[] = [];
  for await (const entry of folder.values()) {
    const name = publicName(entry.name, showsDotfiles);
    if (name) items.push({ name: name.replace(/\p{Cs}/gu, '\uFFFD'), entry, kind: kindOf(entry) });
  }
  const { compare } = new Intl.Collator('en', { numeric: true });
  const rank = (item: Item): number => (item.kind === 'folder' ? 0 : isMedia(item) ? 2 : 1);
  return items.sort((one, other) => rank(one) - rank(other) || compare(one.name, other.name));
}

export class Contents {
  readonly #showsDotfiles: boolean;
  readonly #known = new Recent<{ items: Promise<Item[]>; until: number }>(MAX_REMEMBERED);

  constructor(showsDotfiles: boolean) {
    this.#showsDotfiles = showsDotfiles;
  }

  async of(path: string, folder: Folder): Promise<Item[]> {
    const [known, startedAt] = [this.#known.get(path), Date.now()];
    if (known && startedAt < known.until) return known.items;
    const fresh = { items: itemsIn(folder, this.#showsDotfiles), until: Infinity };
    this.#known.set(path, fresh);
    return fresh.items.finally(() => {
      fresh.until = startedAt + (Date.now() - startedAt) * KEEP_FACTOR;
    });
  }

  forget(): void {
    this.#known.clear();
  }
}
