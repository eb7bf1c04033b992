// What the console and the playground's worker say to each other. The worker runs strangers' code, so the console trusts none of it.
import type { Bytes, RequestHead } from '../protocol/wire.ts';

export interface CodeError {
  message: string;
  line: number | undefined;
}

/** How much either side sends before it waits for the other. */
export const WINDOW_BYTES = 256 * 1024;
const MAX_STORE_LENGTH = 1_000_000;

/** The store's values are JSON. */
export type StoreEntries = [key: string, json: string][];

/** Without `json` it deletes. The worker does this to its copy at once, and the console then to what it saves. */
export function setStoreEntry(entries: Map<string, string>, key: string, json: string | undefined): void {
  if (json === undefined) {
    entries.delete(key);
    return;
  }
  let length = key.length + json.length;
  for (const [other, text] of entries) if (other !== key) length += other.length + text.length;
  if (length > MAX_STORE_LENGTH) throw new RangeError('The store is full. It holds 1 MB.');
  entries.set(key, json);
}

export type ToWorker =
  | { type: 'load'; code: string; secrets: Record<string, string>; store: StoreEntries }
  | { type: 'store'; store: StoreEntries }
  /** With a port of its own. */
  | { type: 'request'; head: RequestHead; hasBody: boolean }
  | { type: 'answer'; id: number; value?: unknown; error?: unknown };

export type Call =
  { type: 'set'; key: string; json: string | undefined } | { type: 'subtle'; method: string; args: unknown[] };

export type FromWorker =
  | { type: 'loaded' }
  | { type: 'error'; error: CodeError }
  | { type: 'log'; level: string; text: string }
  | { type: 'forget-key'; id: number }
  | (Call & { id: number });

/** On a request's port, either way. `wait` asks for a `go` once all that came before it has been taken. */
export type Passage =
  | { type: 'head'; status: number; statusText?: string; headers: [name: string, value: string][] }
  | { type: 'data'; chunk: Bytes; last: boolean }
  | { type: 'message'; data: string | ArrayBuffer }
  | { type: 'close'; code: number; reason: string }
  | { type: 'wait' | 'go' | 'reset' };

/** Stands for a CryptoKey that the console holds. */
export interface KeyHandle {
  keyHandle: number;
}

/** Maps a value, or else its members, which is as deep as keys lie in the arguments and results of `crypto.subtle`. */
export function mapKeys(value: unknown, map: (value: unknown) => unknown): unknown {
  const mapped = map(value);
  if (mapped !== value || !value || Object.getPrototypeOf(value) !== Object.prototype) return mapped;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, map(member)]));
}
