import type { FetchHandler } from 'browseraccess';
import { messageOf } from '../../client-lib/shared/text.ts';

export interface RecordedRequest {
  method: string;
  target: string;
  httpVersion: string;
  address: string;
  rawHeaders: [name: string, value: string][];
  body: Uint8Array<ArrayBuffer>;
}

export interface Outcome {
  status: string;
  isFailure: boolean;
  headers: [name: string, value: string][];
  body: Uint8Array<ArrayBuffer>;
}

const MAX_SHOWN_BYTES = 256 * 1024;
const READ_FOR_MS = 3000;

function toRequest(
  { method, target, rawHeaders, body }: RecordedRequest,
  appUrl: string,
  signal: AbortSignal,
): Request {
  const url = appUrl + (target[0] === '/' ? target : '/');
  const init = body.length > 0 ? { method: 'POST', body } : {};
  const request = new Request(url, { ...init, headers: rawHeaders, signal });
  // The constructor refuses some methods, and drops headers such as Cookie.
  return Object.defineProperties(request, { method: { value: method }, headers: { value: new Headers(rawHeaders) } });
}

/**
 * Hands a request straight to an app of this tab, and reads the start of its answer. A `fetch` could not send the
 * same bytes, could not read the answer across origins, and may not even reach the public address from inside.
 */
export async function deliver(
  recorded: RecordedRequest,
  handler: FetchHandler,
  appUrl: string,
  onProgress: (outcome: Outcome) => void,
): Promise<void> {
  const leaving = new AbortController();
  try {
    const response = await handler(toRequest(recorded, appUrl, leaving.signal), { ...recorded, earlyHints() {} });
    const status = `${response.status} ${response.statusText}`.trim();
    const outcome = {
      status,
      isFailure: response.status >= 400,
      headers: [...response.headers],
      body: new Uint8Array(),
    };
    onProgress(outcome);
    const reader = response.body?.getReader();
    const stop = (): void => {
      reader?.cancel().catch(() => undefined);
      leaving.abort();
    };
    // An event stream never ends.
    setTimeout(stop, READ_FOR_MS);
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    for (let read = await reader?.read(); read?.value; read = await reader?.read()) {
      chunks.push(read.value);
      const body = new Uint8Array(await new Blob(chunks).slice(0, MAX_SHOWN_BYTES).arrayBuffer());
      onProgress({ ...outcome, body });
      if (body.length === MAX_SHOWN_BYTES) stop();
    }
  } catch (error) {
    onProgress({
      status: `The handler failed: ${messageOf(error)}`,
      isFailure: true,
      headers: [],
      body: new Uint8Array(),
    });
  }
}
