import { onTestFinished } from 'vitest';
import { open } from './http.ts';

/** Sends this many bytes of a chunked POST. `finish()` ends it, and resolves to the status. */
export async function unfinishedUpload(url, bytes, { headers } = {}) {
  const { request, response } = open(url, { method: 'POST', headers: { Connection: 'keep-alive', ...headers } });
  onTestFinished(() => void request.destroy());
  await new Promise((resolve) => request.write(Buffer.alloc(bytes), resolve));
  async function finish() {
    request.end();
    return (await response).statusCode;
  }
  return { response, finish };
}
