import { escapeHtml, formatBytes } from '../shared/text.ts';
import { publicName } from './locate.ts';
import { checkMethod, type Reply } from './replies.ts';
import type { Entry, Folder } from './sources.ts';

/** Each size costs a look at the disk. */
const MAX_SIZED_ENTRIES = 1000;

const STYLE =
  ':root{color-scheme:light dark}body{font:1rem/1.4 system-ui,sans-serif;max-width:44rem;margin:2rem auto;padding:0 1rem;overflow-wrap:anywhere}' +
  'h1{font-size:1.3rem}ol{padding:0}li{display:flex;gap:1rem;align-items:center;border-top:1px solid #8884}' +
  'a{flex:1;padding:.8rem 0;text-decoration:none}a:hover{text-decoration:underline}a[href$="/"]{font-weight:600}' +
  'small{opacity:.7;white-space:nowrap}';

/** XML has no way to write control characters. */
const asText = (text: string): string => escapeHtml(text.replace(/[\p{Cc}\p{Cs}]/gu, '\uFFFD'));

async function item([name, entry]: [string, Entry], index: number): Promise<string> {
  const slash = entry.kind === 'directory' ? '/' : '';
  const file =
    entry.kind === 'file' && index < MAX_SIZED_ENTRIES ? await entry.getFile().catch(() => undefined) : undefined;
  const href = escapeHtml(encodeURIComponent(name.replace(/\p{Cs}/gu, '\uFFFD')));
  return `<li><a href="${href}${slash}">${asText(name)}${slash}</a>${file ? `<small>${formatBytes(file.size)}</small>` : ''}</li>\n`;
}

/** A page that lists a folder: folders first, then by name. It is well-formed XML too. */
export async function listingReply(
  method: string,
  folder: Folder,
  path: string,
  showsDotfiles: boolean,
): Promise<Reply> {
  checkMethod(method);
  const entries: [string, Entry][] = [];
  for await (const entry of folder.values()) {
    const name = publicName(entry.name, showsDotfiles);
    if (name) entries.push([name, entry]);
  }
  const { compare } = new Intl.Collator('en', { numeric: true });
  entries.sort(([name, { kind }], [otherName, other]) => compare(kind, other.kind) || compare(name, otherName));
  const title = asText(decodeURIComponent(path));
  const page = `<!DOCTYPE html>
<html lang="en"><head><meta name="viewport" content="width=device-width"/><title>${title}</title><style>${STYLE}</style></head>
<body><h1>${title}</h1><ol>\n${(await Promise.all(entries.map(item))).join('')}</ol>${entries.length > 0 ? '' : '<p>This folder is empty.</p>'}</body></html>\n`;
  return {
    status: 200,
    headers: ['Content-Type', 'text/html;charset=utf-8', 'Cache-Control', 'no-cache'],
    body: new Blob([page]),
  };
}
