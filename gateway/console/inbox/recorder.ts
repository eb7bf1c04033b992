import type { FetchHandler } from 'browseraccess';
import { BodyBudget, type BodyRefusal } from '../../../client-lib/shared/body-budget.ts';
import type { RecordedRequest } from '../recorded-request.ts';

export interface Arrival extends RecordedRequest {
  id: number;
  time: Date;
  /** Why its body is not kept, if it is not. */
  refusal: BodyRefusal | undefined;
}

export interface Reply {
  status: number;
  type: string;
  body: string;
}

export const MAX_KEPT = 200;
export const MAX_BODY_BYTES = 10_000_000;
/** For the bodies in the history, and again for those that are still arriving. */
const MAX_TOTAL_BYTES = 50_000_000;

const budget = new BodyBudget(MAX_BODY_BYTES, MAX_TOTAL_BYTES);
let lastId = 0;

async function readBody({ body, headers }: Request, address: string): Promise<Uint8Array<ArrayBuffer> | BodyRefusal> {
  const reader = body?.getReader();
  const read = async (): Promise<Uint8Array | undefined> => (await reader?.read())?.value;
  const gathered = await budget.gather({ address, announced: headers.get('content-length'), read });
  if (typeof gathered === 'string') await reader?.cancel();
  return gathered;
}

/** The history with one more, less the oldest that no longer fit. */
export function withArrival(history: Arrival[], arrival: Arrival): Arrival[] {
  let bytes = 0;
  return [arrival, ...history].slice(0, MAX_KEPT).filter(({ body }) => {
    bytes += body.length;
    return bytes <= MAX_TOTAL_BYTES;
  });
}

export function recorder({ status, type, body: text }: Reply, onArrival: (arrival: Arrival) => void): FetchHandler {
  return async (request, { target, httpVersion, address, rawHeaders }) => {
    const gathered = await readBody(request, address);
    const [body, refusal] = typeof gathered === 'string' ? [new Uint8Array(), gathered] : [gathered];
    const { method } = request;
    onArrival({ id: ++lastId, time: new Date(), refusal, method, target, httpVersion, address, rawHeaders, body });
    if (refusal === 'body-too-large') return new Response('The body is too large for this inbox.\n', { status: 413 });
    if (refusal)
      return new Response('This inbox is busy. Try again.\n', { status: 503, headers: { 'Retry-After': '1' } });
    return new Response([204, 205, 304].includes(status) ? null : text, { status, headers: { 'Content-Type': type } });
  };
}
