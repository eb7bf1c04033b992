import type { FetchHandler } from 'browseraccess';
import type { RecordedRequest } from '../recorded-request.ts';

export interface Arrival extends RecordedRequest {
  id: number;
  time: Date;
  /** Its body was refused, and is not kept. */
  isTooLarge: boolean;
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

let arrivingBytes = 0;
let lastId = 0;

async function readBody({ body }: Request): Promise<Uint8Array<ArrayBuffer> | undefined> {
  const reader = body?.getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  try {
    for (let read = await reader?.read(); read?.value; read = await reader?.read()) {
      chunks.push(read.value);
      size += read.value.length;
      arrivingBytes += read.value.length;
      if (size > MAX_BODY_BYTES || arrivingBytes > MAX_TOTAL_BYTES) return void (await reader?.cancel());
    }
    return new Uint8Array(await new Blob(chunks).arrayBuffer());
  } finally {
    arrivingBytes -= size;
  }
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
    const body = await readBody(request);
    const about = { id: ++lastId, time: new Date(), isTooLarge: !body };
    onArrival({
      ...about,
      method: request.method,
      target,
      httpVersion,
      address,
      rawHeaders,
      body: body ?? new Uint8Array(),
    });
    if (!body) return new Response('The body is too large for this inbox.\n', { status: 413 });
    return new Response([204, 205, 304].includes(status) ? null : text, { status, headers: { 'Content-Type': type } });
  };
}
