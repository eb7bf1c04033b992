import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { KeptState } from '../base/admin-api.ts';

export const STATES: readonly KeptState[] = ['owed', 'delivered', 'failed'];
export const RECORD_VERSION = 1;
export const CHUNK_BYTES = 128 * 1024;

/** A request as it came. It never changes. */
export const keptRequest = z.object({
  version: z.literal(RECORD_VERSION),
  receivedAt: z.number(),
  head: z.object({
    method: z.string(),
    target: z.string(),
    version: z.string(),
    scheme: z.enum(['http', 'https']),
    host: z.string(),
    address: z.string(),
    port: z.number(),
    headers: z.array(z.string()),
    user: z.string().optional(),
  }),
  bodyBytes: z.int().nonnegative(),
  sha256: z.string(),
  event: z.string().optional(),
  replayOf: z.string().optional(),
});

/** What the last attempt to deliver it came to. */
export const keptResult = z.object({
  version: z.literal(RECORD_VERSION),
  attempts: z.int(),
  at: z.number(),
  error: z.string().optional(),
  response: z
    .object({ status: z.int(), headers: z.array(z.string()), bodyBase64: z.string(), bodyBytes: z.int() })
    .optional(),
});

export type KeptRequest = z.output<typeof keptRequest>;
export type KeptResult = z.output<typeof keptResult>;

export interface Entry {
  /** The microsecond in which it was stored, made unique. */
  id: number;
  state: KeptState;
}

export interface KeptRecord extends Entry {
  request: KeptRequest;
  result: KeptResult | undefined;
}

export type Usage = Record<KeptState, number> & { bytes: number };

export interface Range {
  states: readonly KeptState[];
  /** Oldest first from here, or else newest first from `before`. Neither is included. */
  after?: number;
  before?: number;
  limit: number;
}

export class DamagedRecord extends Error {
  override name = 'DamagedRecord';
}

/** Where requests wait. A box holds those of one name and key. */
export interface KeptStore {
  /** Resolves to the id once it would outlast a crash. `describe` is called after the body. The caller has it claimed. */
  append(box: string, body: AsyncIterable<Uint8Array>, describe: () => KeptRequest): Promise<number>;
  /** A claim keeps others from delivering a request whose sender is waiting. That of a node that dies runs out. */
  renewClaim(box: string, id: number): Promise<void>;
  releaseClaim(box: string, id: number): Promise<void>;
  oldestUnclaimed(box: string): Promise<number | undefined>;
  list(box: string, range: Range): Promise<Entry[]>;
  /** Throws a DamagedRecord, as does the body. */
  read(box: string, id: number): Promise<KeptRecord | undefined>;
  readBody(box: string, record: KeptRecord): AsyncIterable<Uint8Array>;
  settle(box: string, id: number, state: KeptState, result: KeptResult): Promise<void>;
  /** Says whether it was there. */
  remove(box: string, id: number): Promise<boolean>;
  /** Keeps it for the gateway's owner to look at, and resolves to where, if it was there. */
  setAside(box: string, id: number): Promise<string | undefined>;
  usage(box: string): Promise<Usage>;
  totalBytes(): Promise<number>;
}

export function parseStored<T>(schema: z.ZodType<T>, text: string | null | undefined): T | undefined {
  try {
    return schema.parse(JSON.parse(text ?? ''));
  } catch {
    return undefined;
  }
}

/** The body of a record. A damaged one throws before its last chunk, so it never looks whole. */
export async function* checkedBody(store: KeptStore, box: string, record: KeptRecord): AsyncGenerator<Uint8Array> {
  const hash = createHash('sha256');
  let last: Uint8Array | undefined;
  for await (const chunk of record.request.bodyBytes > 0 ? store.readBody(box, record) : []) {
    if (last) yield last;
    hash.update(chunk);
    last = chunk;
  }
  if (hash.digest('hex') !== record.request.sha256) throw new DamagedRecord('its body does not match its checksum');
  if (last) yield last;
}

/** Merges what the states each have in a range. */
export const firstOf = (entries: Entry[], { after, limit }: Pick<Range, 'after' | 'limit'>): Entry[] =>
  entries.sort((one, other) => (one.id - other.id) * (after === undefined ? -1 : 1)).slice(0, limit);
