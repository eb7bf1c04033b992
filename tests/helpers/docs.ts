import { readFileSync } from 'node:fs';
import { ROOT } from './processes.ts';

/** The first block of code after a heading, so that what the docs show is what gets tested. */
export function codeIn(file, heading, language = '\\w+') {
  const text = readFileSync(`${ROOT}/${file}`, 'utf8');
  return new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 's').exec(text.slice(text.indexOf(`# ${heading}\n`)))[1];
}
