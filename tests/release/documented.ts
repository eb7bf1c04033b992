// What a build's own docs say that it has.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export function docsOf({ root }) {
  const pages = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
  return ['README.md', ...pages.map((name) => join('docs', name))]
    .map((file) => readFileSync(join(root, file), 'utf8'))
    .join('\n');
}

/** A list that came out short would let its test pass without checking anything. */
export function atLeast(count, found) {
  if (found.length >= count) return found;
  throw new Error(`Expected ${count} or more, and found only ${JSON.stringify(found)}. Has the text changed its form?`);
}

export const matchesOf = (text, pattern) => [...new Set(text.match(pattern))];

/** The rows of all tables, each as an object by column heading. */
function tableRows(text) {
  return matchesOf(text, /(?:^\|.*\n)+/gm).flatMap((table) => {
    const cellsOf = (line) => line.split('|').map((cell) => cell.trim());
    const [headings, , ...rows] = table.trim().split('\n').map(cellsOf);
    return rows.map((cells) => Object.fromEntries(cells.map((cell, index) => [headings[index], cell])));
  });
}

export function settingsOf(build) {
  const rows = tableRows(docsOf(build)).filter((row) => row.Setting);
  return atLeast(40, rows).map((row) => {
    const [variable] = /BA_\w+/.exec(row.Setting);
    const words = variable.slice('BA_'.length).toLowerCase();
    const option = words.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
    return { variable, option, flag: `--${words.replaceAll('_', '-')}`, fallback: row.Default ?? row.Seconds };
  });
}

export function errorCodesOf(build) {
  const text = docsOf(build);
  const inTables = tableRows(text).map((row) => row.Code ?? '');
  const inProse = matchesOf(text, /\b(?:The codes are|with the code) [\s\S]*?\.\s/g);
  return atLeast(45, matchesOf([...inTables, ...inProse].join(), /(?<=`)[a-z]+(?:-[a-z]+)*(?=`)/g));
}

/** Where the docs name no method, both GET and POST are tried. */
export function routesOf(build) {
  const found = matchesOf(docsOf(build), /(?:\b[A-Z]+ (?=\/))?\/(?:_ba(?:\/\w+)+|browseraccess\.m?js)/g);
  return atLeast(15, found).map((route) => {
    const [path, method] = route.split(' ').reverse();
    return { route, path, methods: method ? [method] : ['GET', 'POST'] };
  });
}

/** Every word that the docs set as code. */
export const codeWordsOf = (build) => matchesOf(matchesOf(docsOf(build), /```.*?```|`[^`]+`/gs).join(), /\w+/g);
