import type { FetchHandler } from 'browseraccess';
import { BodyBudget, type BodyRefusal } from '../../../client-lib/shared/body-budget.ts';
import { eventNameOf } from '../../../client-lib/shared/event-name.ts';
import { formatBytes } from '../../../client-lib/shared/text.ts';
import type { Reply } from './reply-form.tsx';
import { MAX_RECORDED_BYTES, tabHistory } from './tab-history.ts';

const MAX_BODY_BYTES = 10_000_000;

const REFUSALS: Record<BodyRefusal, [Reply, why: string]> = {
  'body-too-large': [
    { status: 413, headers: [], body: 'The body is too large for this inbox.\n' },
    `Its body was refused. One may have up to ${formatBytes(MAX_BODY_BYTES)}.`,
  ],
  'tab-busy': [
    { status: 503, headers: [['Retry-After', '1']], body: 'This inbox is busy. Try again.\n' },
    'Its body was refused, because too much was arriving at once. The sender was told to try again.',
  ],
};

const budget = new BodyBudget(MAX_BODY_BYTES, MAX_RECORDED_BYTES);
let lastId = 0;

async function readBody({ body, headers }: Request, address: string): Promise<Uint8Array<ArrayBuffer> | BodyRefusal> {
  const reader = body?.getReader();
  const read = async (): Promise<Uint8Array | undefined> => (await reader?.read())?.value;
  const gathered = await budget.gather({ address, announced: headers.get('content-length'), read });
  if (typeof gathered === 'string') await reader?.cancel();
  return gathered;
}

const responseOf = ({ status, headers, body }: Reply): Response =>
  new Response([204, 205, 304].includes(status) ? null : body, { status, headers });

/** Gives the reply, and records what the gateway has not kept. */
export function recorder(wanted: Reply): FetchHandler {
  return async (request, { target, httpVersion, address, rawHeaders: headers, kept }) => {
    if (kept) return responseOf(wanted);
    const gathered = await readBody(request, address);
    const [body, reply, error] =
      typeof gathered === 'string' ? [new Uint8Array(), ...REFUSALS[gathered]] : [gathered, wanted];
    const receivedAt = Date.now();
    lastId = Math.max(lastId + 1, receivedAt * 1000);
    const sent = { method: request.method, target, httpVersion, address, headers, bodyBytes: body.length };
    const outcome = { state: error ? 'failed' : 'delivered', attempts: 1, status: reply.status, error } as const;
    const detail = { id: `${lastId}`, receivedAt, event: eventNameOf(headers, body), ...sent, ...outcome };
    tabHistory.add({ version: 1, url: new URL(request.url).origin, detail, body });
    return responseOf(reply);
  };
}
