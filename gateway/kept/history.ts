// What the API shows of a box, and does to it.
import { z } from 'zod';
import { headerPairs, isToken, withContentLength, withoutHeaders } from '../../client-lib/protocol/http.ts';
import type { KeptDetail, KeptPage, KeptSummary } from '../base/admin-api.ts';
import { parseOption } from '../base/parse-option.ts';
import { type Box, idOf } from './boxes.ts';
import { type KeptRecord, STATES } from './kept-store.ts';
import type { Records } from './records.ts';
import { headerList } from './terms.ts';

/** A search reads each request that it passes, so one call goes only this far. */
const MAX_SEARCHED = 2000;

export const filterSchema = z.object({
  state: z.enum(STATES).optional(),
  search: z.string().toLowerCase().default(''),
  before: z.coerce.number().int().positive().optional(),
  limit: z.coerce.number().int().min(1).max(1000).default(50),
});

const editSchema = z.strictObject({
  method: z.string().refine(isToken, 'is not a method').optional(),
  target: z
    .string()
    .max(16_384)
    .regex(/^\/[!-~]*$/, 'must be a path, such as /hooks?x=1')
    .optional(),
  headers: headerList.optional(),
  bodyBase64: z.base64().optional(),
});

export type Filter = z.output<typeof filterSchema>;

export function summaryOf({ id, state, request, result }: KeptRecord): KeptSummary {
  const { receivedAt, head, event, bodyBytes, replayOf } = request;
  const outcome = { attempts: result?.attempts ?? 0, status: result?.response?.status, error: result?.error };
  return {
    id: `${id}`,
    state,
    receivedAt,
    method: head.method,
    target: head.target,
    event,
    bodyBytes,
    ...outcome,
    replayOf,
  };
}

export function detailOf(record: KeptRecord): KeptDetail {
  const [{ address, version, headers }, response] = [record.request.head, record.result?.response];
  const answer = response && { ...response, headers: headerPairs(response.headers) };
  return { ...summaryOf(record), address, httpVersion: version, headers: headerPairs(headers), response: answer };
}

function matches(record: KeptRecord, search: string): boolean {
  const { method, target, event = '', status = '' } = summaryOf(record);
  return `${method} ${target} ${event} ${status}`.toLowerCase().includes(search);
}

export async function pageOf(records: Records, box: Box, { state, search, before, limit }: Filter): Promise<KeptPage> {
  const range = { states: state ? [state] : STATES, before, limit: search ? MAX_SEARCHED : limit };
  const entries = await records.store.list(idOf(box), range);
  const requests: KeptSummary[] = [];
  for (const { id } of entries) {
    const record = await records.read(box, id);
    if (record && matches(record, search) && requests.push(summaryOf(record)) === limit)
      return { requests, next: `${id}` };
  }
  return { requests, next: entries.length === range.limit ? `${entries.at(-1)?.id}` : undefined };
}

/** A line of JSON for each request, oldest first, with its whole body. That is never held, so the line is made in pieces. */
export async function* exportLines(records: Records, box: Box, { state, search }: Filter): AsyncGenerator<string> {
  for (let after = 0; ; ) {
    const [entry] = await records.store.list(idOf(box), { states: state ? [state] : STATES, after, limit: 1 });
    if (!entry) return;
    after = entry.id;
    const record = await records.read(box, entry.id);
    if (!record || !matches(record, search)) continue;
    yield `${JSON.stringify(detailOf(record)).slice(0, -1)},"bodyBase64":"`;
    let rest: Buffer = Buffer.alloc(0);
    for await (const chunk of records.body(box, record)) {
      const bytes = Buffer.concat([rest, chunk]);
      rest = bytes.subarray(bytes.length - (bytes.length % 3));
      yield bytes.toString('base64', 0, bytes.length - rest.length);
    }
    yield `${rest.toString('base64')}"}\n`;
  }
}

/** Stores a request again, with any changes. It keeps its time of arrival, by which a late signature is checked. */
export function replay(records: Records, box: Box, original: KeptRecord, given: unknown): Promise<KeptRecord> {
  const { head, receivedAt, bodyBytes } = original.request;
  const { method = head.method, target = head.target, headers, bodyBase64 } = parseOption('edit', editSchema, given);
  const body = bodyBase64 === undefined ? undefined : Buffer.from(bodyBase64, 'base64');
  const unframed = withoutHeaders(headers?.flat() ?? head.headers, (name) => name === 'transfer-encoding');
  const lines = headers || body ? withContentLength(unframed, body?.length ?? bodyBytes) : head.headers;
  const about = { head: { ...head, method, target, headers: lines }, receivedAt, replayOf: `${original.id}` };
  return records.add(box, about, body ? [body].filter(({ length }) => length > 0) : records.body(box, original));
}
