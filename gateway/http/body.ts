import { ByteBuffer, decodeText } from '../../client-lib/protocol/byte-buffer.ts';
import type { Visit } from './visit.ts';

const MAX_BYTES = 64 * 1024;
const DEADLINE_MS = 20_000;

/** The body of a request to the gateway itself, or `undefined` if it is too large, too slow or cut short. */
export function readSmallBody(visit: Visit, maxBytes = MAX_BYTES): Promise<string | undefined> {
  const { incoming } = visit;
  return new Promise((resolve) => {
    const body = new ByteBuffer();
    let size = 0;
    const deadline = setTimeout(() => incoming.destroy(), DEADLINE_MS);
    incoming.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > maxBytes) return resolve(undefined);
      body.append(chunk);
      visit.heldBytes += chunk.length * 2;
    });
    incoming.on('end', () => resolve(decodeText(body.take())));
    incoming.on('close', () => {
      clearTimeout(deadline);
      resolve(undefined);
    });
    deadline.unref();
  });
}
