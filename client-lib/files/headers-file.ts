import { BrowserAccessError } from '../errors.ts';
import { headerFault, isFieldText, isNeverJoined, withoutHeaders } from '../protocol/http.ts';
import type { ResponseHead } from '../protocol/wire.ts';
import { type FoundFile, undefinedIfAbsent } from './locate.ts';
import { readTextBytes } from './text-file.ts';

/** `text` has one character for each byte, so a value reaches the visitor in whatever encoding the file has. */
function parseHeadersFile(text: string, fileName: string): ResponseHead {
  const head: ResponseHead = { status: 200, headers: [] };
  const lines = text.split(/\r*\n|\r/).map((line) => line.replace(/^[ \t]+|[ \t]+$/g, ''));
  const first = lines.findIndex(Boolean);
  for (let index = first; index >= 0 && index <= lines.findLastIndex(Boolean); index++) {
    const line = lines[index] as string;
    const broken = (fault: string): BrowserAccessError =>
      new BrowserAccessError('invalid-headers-file', `${fileName}, line ${index + 1}: ${fault}.`);
    if (index === first && /^HTTP[\s/]/i.test(line)) {
      const [, status, statusText = ''] = /^HTTP(?:\/[\d.]+)?[ \t]+([2-9]\d\d)(?:[ \t]+(.*))?$/i.exec(line) ?? [];
      if (!status || !isFieldText(statusText)) throw broken('a status line is like "HTTP 404 Not Found"');
      Object.assign(head, { status: Number(status), statusText });
      continue;
    }
    const [, name, value = ''] = /^(.*?)[ \t]*:[ \t]*(.*)$/.exec(line) ?? [];
    if (name === undefined)
      throw broken(line ? 'a header is like "Name: value"' : 'a blank line may come only at the end');
    const fault = headerFault(name, value);
    if (fault) throw broken(fault);
    if (!isNeverJoined(name)) head.headers = withoutHeaders(head.headers, (other) => other === name.toLowerCase());
    head.headers.push(name, value);
  }
  return head;
}

/** The status and headers that `name^headers^` sets for a file. */
export async function readHeadersFile({ file, parent }: FoundFile): Promise<ResponseHead> {
  const name = `${file.name}${file.name.endsWith('^') ? '' : '^'}headers^`;
  const handle = await parent?.getFileHandle(name).catch(undefinedIfAbsent);
  const bytes = handle ? await readTextBytes(await handle.getFile()) : [];
  return parseHeadersFile(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''), name);
}
