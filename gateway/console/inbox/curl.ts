import { textOf } from '../format.ts';
import type { RecordedRequest } from '../recorded-request.ts';

const SET_BY_CURL = ['host', 'content-length', 'transfer-encoding', 'connection', 'expect'];
const ADDED_BY_CURL = ['Accept', 'User-Agent', 'Content-Type'];

/** Nothing inside single quotes means anything to a POSIX shell. */
const quote = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** A command that prints exactly these bytes, and is itself plain ASCII. */
function printing(bytes: Iterable<number>): string {
  const isPlain = (byte: number): boolean => byte >= 32 && byte < 127 && !"'%\\-".includes(String.fromCharCode(byte));
  const text = Array.from(bytes, (byte) =>
    isPlain(byte) ? String.fromCharCode(byte) : `\\${byte.toString(8).padStart(3, '0')}`,
  );
  return `printf '${text.join('')}'`;
}

/** For text that has one character for each byte. */
const argument = (text: string): string =>
  /^[ -~]*$/.test(text) ? quote(text) : `"$(${printing(Array.from(text, (byte) => byte.charCodeAt(0)))})"`;

/** A command for a POSIX shell that sends the request again. */
export function asCurl({ method, target, rawHeaders, body }: RecordedRequest, appUrl: string): string {
  // Plain paths go in the URL, where they are easy to edit. curl would rewrite the others.
  const isPlainTarget = /^\/[\w/?&=%+~,:@-]*(?:\.\w+)*$/.test(target);
  const parts = [
    `curl ${method === 'HEAD' ? '--head' : `-X ${quote(method)}`} ${quote(appUrl + (isPlainTarget ? target : ''))}`,
  ];
  if (!isPlainTarget) parts.push(`--request-target ${argument(target)}`);
  for (const [name, value] of rawHeaders) {
    if (!SET_BY_CURL.includes(name.toLowerCase()))
      parts.push(`-H ${argument(value ? `${name}: ${value}` : `${name};`)}`);
  }
  for (const name of ADDED_BY_CURL.slice(0, body.length > 0 ? undefined : -1)) {
    if (!rawHeaders.some(([other]) => other.toLowerCase() === name.toLowerCase())) parts.push(`-H '${name}:'`);
  }
  if (body.length === 0) return parts.join(' \\\n  ');
  // A terminal would act on a pasted tab or return, and a system limits the length of an argument.
  const text = body.length < 100_000 ? textOf(body) : undefined;
  if (text !== undefined && !/[\t\r\p{Cf}]/u.test(text)) return [...parts, `--data-raw ${quote(text)}`].join(' \\\n  ');
  return `${printing(body)} | ${[...parts, '--data-binary @-'].join(' \\\n  ')}`;
}
