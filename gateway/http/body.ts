import type { Visit } from './visit.ts';

const MAX_BYTES = 64 * 1024;
const DEADLINE_MS = 20_000;

/** The body of a request to the gateway itself, or `undefined` if it is too large, too slow or cut short. */
export function readSmallBody({ incoming }: Visit): Promise<string | undefined> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const deadline = setTimeout(() => incoming.destroy(), DEADLINE_MS);
    incoming.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_BYTES) chunks.push(chunk);
      else resolve(undefined);
    });
    incoming.on('end', () => resolve(Buffer.concat(chunks).toString()));
    incoming.on('close', () => {
      clearTimeout(deadline);
      resolve(undefined);
    });
    deadline.unref();
  });
}
