// Makes one page of the README and the docs, so that the console can link to those of its own version, offline too.
import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { marked } from 'marked';

const STYLE = `:root{color-scheme:light dark}body{font:1rem/1.5 system-ui,sans-serif;max-width:52rem;margin:0 auto;padding:0 1rem}
section{border-top:2px solid #8886;margin-top:4rem}section:first-of-type{border:0;margin:0}pre,table{display:block;overflow-x:auto}pre{padding:.75rem;background:#8882}
p,li{overflow-wrap:break-word}table{border-collapse:collapse}td,th{padding:.4rem .6rem;border-top:1px solid #8885;text-align:left;vertical-align:top}`;

const slugOf = (html: string): string =>
  html
    .toLowerCase()
    .replace(/<.*?>|&.*?;|[^\w -]/g, '')
    .replaceAll(' ', '-');

function sectionOf(path: string): string {
  const page = basename(path, '.md');
  const html = marked
    .parse(readFileSync(path, 'utf8'), { async: false })
    .replace(/<img [^>]*>/g, '')
    .replace(/<(h[1-4])>(.*?)(?=<\/h)/g, (_, tag, text) => `<${tag} id="${page}.${slugOf(text)}">${text}`)
    .replace(
      /href="(?:[./]*(?:docs\/)?([\w-]+)\.md)?(?:#([\w-]+))?"/g,
      (_, other = page, part) => `href="#${other}${part ? `.${part}` : ''}"`,
    )
    // Other files of the repository are not served.
    .replace(/<a href="(?!#|https?:)[^"]*">(.*?)<\/a>/g, '$1');
  return `<section id="${page}">${html}</section>`;
}

export function manualPage(): string {
  const paths = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []))];
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>BrowserAccess manual</title>
<style>${STYLE}</style><main>${paths.map(sectionOf).join('')}</main></html>\n`;
}
