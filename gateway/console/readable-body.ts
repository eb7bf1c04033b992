// Undoes a body's compression, character set and form encoding, for reading only.
import { indentJson, textOf } from './format.ts';

type Bytes = Uint8Array<ArrayBuffer>;

/** Without text it is binary. */
export interface Piece {
  label?: string;
  text?: string;
  bytes: Bytes;
}

/** A few compressed kilobytes can hold gigabytes. */
const MAX_INFLATED_BYTES = 32 * 1024 * 1024;
const MAX_FIELDS = 500;
const FORMATS: Record<string, string> = { 'x-gzip': 'gzip', br: 'brotli' };

async function inflate(bytes: Bytes, coding: string): Promise<Bytes> {
  const inflater = new DecompressionStream((FORMATS[coding] ?? coding) as CompressionFormat);
  const reader = new Blob([bytes]).stream().pipeThrough(inflater).getReader();
  const chunks: Bytes[] = [];
  for (let size = 0, read = await reader.read(); read.value; read = await reader.read()) {
    size += read.value.length;
    if (size > MAX_INFLATED_BYTES) throw new RangeError('It inflates too far.');
    chunks.push(read.value);
  }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

const charsetOf = (type: string): string | undefined => /charset="?([\w-]+)/i.exec(type)?.[1];

const pieceOf = (bytes: Bytes, type: string, label?: string): Piece => ({
  label,
  bytes,
  text: textOf(bytes, charsetOf(type)) ?? textOf(bytes),
});

async function fieldOf([name, value]: [string, FormDataEntryValue]): Promise<Piece> {
  if (typeof value === 'string') return pieceOf(new TextEncoder().encode(value), '', name);
  return pieceOf(new Uint8Array(await value.arrayBuffer()), value.type, `${name} (${value.name})`);
}

/** URLSearchParams knows only UTF-8, and PayPal for one sends other sets. */
function urlEncodedFields(pairs: string[], type: string): Piece[] {
  const bytesOf = (text: string): Bytes =>
    Uint8Array.from(text.replaceAll('+', ' ').match(/%[\da-f]{2}|./gi) ?? [], (unit) =>
      unit.length > 1 ? Number.parseInt(unit.slice(1), 16) : unit.charCodeAt(0),
    );
  return pairs.map((pair) => {
    const [name = '', ...value] = pair.split('=');
    return pieceOf(bytesOf(value.join('=')), type, pieceOf(bytesOf(name), type).text ?? name);
  });
}

/** Whatever is not what its headers say is left as it came. */
export async function readableBody(sent: Bytes, headers: [string, string][]): Promise<Piece[]> {
  const header = (wanted: string): string => headers.find(([name]) => name.toLowerCase() === wanted)?.[1] ?? '';
  const type = header('content-type');
  let bytes = sent;
  for (const coding of header('content-encoding').toLowerCase().split(/ *, */).reverse().slice(0, 2))
    if (coding) bytes = await inflate(bytes, coding).catch(() => bytes);
  if (/^multipart\/form-data/i.test(type)) {
    const form = await new Response(bytes, { headers: { 'Content-Type': type } }).formData().catch(() => []);
    const fields = [...form];
    if (fields.length > 0 && fields.length <= MAX_FIELDS) return Promise.all(fields.map(fieldOf));
  }
  const whole = pieceOf(bytes, type);
  const { text = '' } = whole;
  // curl calls every body a form.
  const isForm =
    /^application\/x-www-form-urlencoded/i.test(type) &&
    /^[!-~]+$/.test(text) &&
    text.includes('=') &&
    indentJson(text, 0) === undefined;
  const pairs = isForm ? text.split('&', MAX_FIELDS + 1) : [];
  return isForm && pairs.length <= MAX_FIELDS ? urlEncodedFields(pairs, type) : [whole];
}
