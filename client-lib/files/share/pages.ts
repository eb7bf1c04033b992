// The gallery's pages. They are whole without scripts, and every link is relative.
import { counted, escapeHtml, formatBytes } from '../../shared/text.ts';
import { HttpError } from '../http-error.ts';
import { type Item, isMedia } from './contents.ts';
import { STYLE, UPLOAD_SCRIPT, VIEWER_SCRIPT } from './page-assets.ts';

/** A folder of the share. */
export interface Place {
  title: string;
  /** From the share's top down to it. */
  names: string[];
  items: Item[];
  offersZip: boolean;
  uploadBytesLeft: number | undefined;
}

const PAGE_SIZE = 240;
const ICONS = { folder: 'M3 6h6l2 2h10v11H3z', file: 'M6 3h8l4 4v14H6zM14 3v4h4' };
const DATE = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium' });

const hrefOf = ({ name }: Item): string => escapeHtml(encodeURIComponent(name));

const documentOf = (title: string, body: string, bodyClass = ''): string => `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><meta name="robots" content="noindex">
<title>${escapeHtml(title)}</title><link rel="icon" href="data:,"><style>${STYLE}</style><body class="${bodyClass}"><main>${body}</main></html>
`;

/** A link, or a gap that keeps the others in their places. */
const step = (rel: string, label: string, href: string | false | undefined): string =>
  href
    ? `<a class="button plain" rel="${rel}" href="${href}">${label}</a>`
    : `<span class="button gone">${label}</span>`;

async function itemHtml(item: Item, index: number): Promise<string> {
  const { entry, kind } = item;
  const [name, href] = [escapeHtml(item.name), hrefOf(item)];
  const file: Partial<File> | undefined =
    entry.kind === 'file' ? await entry.getFile().catch(() => undefined) : undefined;
  const facts = [
    file?.size !== undefined && formatBytes(file.size),
    file?.lastModified && DATE.format(file.lastModified),
  ].filter(Boolean);
  if (kind === 'folder' || kind === 'file')
    return `<li><a href="./${href}${kind === 'folder' ? '/' : ''}"><svg viewBox="0 0 24 24" aria-hidden="true"><path d="${ICONS[kind]}"/></svg><span>${name}<small>${facts.join(' · ')}</small></span></a>`;
  const picture =
    kind === 'video'
      ? '<span class="play" aria-hidden="true">▶</span>'
      : `<img src="./${href}?thumbnail" alt="" loading="lazy">`;
  return `<li id="n${index}"><a href="?view=${href}">${picture}<b>${name}</b>${facts.map((fact) => `<small>${fact}</small>`).join('')}</a>`;
}

function trail({ title, names }: Place): string {
  const links = [title, ...names]
    .slice(0, -1)
    .map((name, depth) => `<a href="${'../'.repeat(names.length - depth)}">${escapeHtml(name)}</a> /`);
  return links.length > 0 ? `<nav aria-label="Folders above" class="soft">${links.join(' ')}</nav>` : '';
}

const dropZone = (bytesLeft: number): string => `<section id="drop" aria-label="Send files" hidden>
<label class="button plain">Send files back<input type="file" multiple></label>
<p><small>Choose them, or drop them here.${Number.isFinite(bytesLeft) ? ` There is room for ${formatBytes(Math.floor(bytesLeft))}.` : ''}</small></p><ul aria-live="polite"></ul></section>
<noscript><p>To send files back, turn scripts on, or use <code>curl -T FILE</code> with this address.</p></noscript><script>${UPLOAD_SCRIPT}</script>`;

export async function folderPage(place: Place, wantedPage: number): Promise<string> {
  const { title, names, items, offersZip, uploadBytesLeft } = place;
  const pages = Math.max(1, Math.ceil(items.length / PAGE_SIZE));
  const page = Math.min(pages, Math.max(1, Math.floor(wantedPage) || 1));
  const first = (page - 1) * PAGE_SIZE;
  const shown = items.slice(first, first + PAGE_SIZE);
  const html = await Promise.all(shown.map((item, index) => itemHtml(item, first + index)));
  const firstTile = shown.filter((item) => !isMedia(item)).length;
  const list = (kind: string, members: string[]): string =>
    members.length > 0 ? `<ul class="${kind}">${members.join('\n')}</ul>` : '';
  const folders = items.filter(({ kind }) => kind === 'folder').length;
  const counts = Object.entries({ folder: folders, file: items.length - folders }).filter(([, count]) => count > 0);
  const summary = counts.map(([noun, count]) => counted(count, noun)).join(' and ') || 'Nothing is here.';
  const zip =
    offersZip && items.length > 0
      ? `<a class="button" href="?zip">Download ${names.length > 0 ? 'folder' : 'all'}</a>`
      : '';
  const pager = `<div class="bar">${step('prev', 'Previous', page > 1 && `?page=${page - 1}`)}<p>${page} of ${pages}</p>${step('next', 'Next', page < pages && `?page=${page + 1}`)}</div>`;
  const heading = names.at(-1) ?? title;
  return documentOf(
    heading,
    `${trail(place)}<h1>${escapeHtml(heading)}</h1><div class="bar"><p class="soft">${summary}</p>${zip}</div>
${uploadBytesLeft === undefined ? '' : dropZone(uploadBytesLeft)}${list('rows', html.slice(0, firstTile))}${list('tiles', html.slice(firstTile))}${pages > 1 ? pager : ''}`,
  );
}

export function viewerPage({ items }: Place, name: string): string {
  const index = items.findIndex((one) => one.name === name && isMedia(one));
  const item = items[index];
  if (!item) throw new HttpError(404);
  const [href, text, firstMedia] = [hrefOf(item), escapeHtml(name), items.findIndex(isMedia)];
  const viewOf = (other: Item | undefined): string | undefined =>
    other && isMedia(other) ? `?view=${hrefOf(other)}` : undefined;
  const content =
    item.kind === 'video'
      ? `<video src="./${href}" controls playsinline preload="metadata"></video>`
      : `<img src="./${href}" alt="${text}">`;
  return documentOf(
    name,
    `<div class="bar">${step('up', 'Back', `./?page=${Math.floor(index / PAGE_SIZE) + 1}#n${index}`)}<h1>${text}</h1><a class="button" href="./${href}" download>Save</a></div>${content}
<div class="bar">${step('prev', 'Previous', viewOf(items[index - 1]))}<p>${index - firstMedia + 1} of ${items.length - firstMedia}</p>${step('next', 'Next', viewOf(items[index + 1]))}</div><script>${VIEWER_SCRIPT}</script>`,
    'viewer',
  );
}
