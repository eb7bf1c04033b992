// What requests and connections take in memory. The fixed parts are what Node's objects for them were measured at.
import type { Readable } from 'node:stream';
import { hasLeft } from './versions.ts';
import type { Incoming, OpenRequest } from './visit.ts';

const KiB = 1024;

export const CONNECTION_BYTES = { plain: 4 * KiB, tls: 64 * KiB, http2: 120 * KiB };
/** For each buffer, however small. */
export const CHUNK_BYTES = 256;
const REQUEST_BYTES = 8 * KiB;
const HEADER_LINE_BYTES = 64;

/** With its head, which is kept both as text and by name. */
export function requestBytes({ url = '', rawHeaders }: Incoming): number {
  let bytes = REQUEST_BYTES + url.length * 2 + (rawHeaders.length * HEADER_LINE_BYTES) / 2;
  for (const text of rawHeaders) bytes += text.length * 2;
  return bytes;
}

function unreadBytes(stream: Readable | undefined): number {
  if (!stream?.readableLength) return 0;
  const { readableBuffer } = stream as Readable & { readableBuffer?: { length: number } };
  return stream.readableLength + (readableBuffer?.length ?? 0) * CHUNK_BYTES;
}

/** What waits in Node's streams, either way. TLS keeps an encrypted copy of what is being written. */
export function bufferedBytes(visit: OpenRequest): number {
  const { incoming, outgoing } = visit;
  if (hasLeft(visit)) return 0;
  const copies = 'encrypted' in incoming.socket ? 2 : 1;
  return (
    unreadBytes(incoming) + unreadBytes((incoming as { stream?: Readable }).stream) + outgoing.writableLength * copies
  );
}
