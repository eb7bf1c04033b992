import { borrowEncoded, NO_BYTES } from '../protocol/byte-buffer.ts';
import { headerValues, withContentLength } from '../protocol/http.ts';
import type { ResponseHead } from '../protocol/wire.ts';
import { BlobReader } from './blob-reader.ts';
import { withoutCoding, withoutStaleCoding } from './codings.ts';
import { type Exchange, invalidResponse } from './exchange.ts';
import { LazyResponse } from './lazy-response.ts';
import { NativeResponse, Response } from './response.ts';
import { built } from './stand-ins.ts';

export function sendResponse(exchange: Exchange, given: unknown): Promise<void> | void {
  const lazy = LazyResponse.unbuilt(given);
  if (lazy) return exchange.sendWhole({ status: lazy.status, headers: lazy.lines }, borrowEncoded(lazy.text ?? ''));
  const response = built(given);
  if (!(response instanceof NativeResponse)) throw invalidResponse('the handler did not return a Response');
  const { status } = response;
  if (status === 0) throw invalidResponse('it is an opaque response or a network error');
  if (response.bodyUsed) throw invalidResponse('its body was already read');
  const { lines, whole } = Response.unpack(response);
  const headers = withoutStaleCoding(lines, response);
  const head: ResponseHead = { status, statusText: response.statusText || undefined, headers };

  if (status === 101) return exchange.sendHead(head);
  if (whole instanceof Blob) return sendBlob(exchange, head, whole);
  if (whole || !response.body) return exchange.sendWhole(head, whole ?? NO_BYTES);
  return sendStream(exchange, head, response.body);
}

export function sendBlob(exchange: Exchange, head: ResponseHead, blob: Blob): Promise<void> {
  const reader = new BlobReader(blob);
  const read = async (): Promise<Uint8Array | undefined> => {
    // Finding the end takes no credit.
    const room = reader.left > 0 ? await exchange.room() : 1;
    return room > 0 ? reader.read(room) : undefined;
  };
  return sendChunks(exchange, { ...head, headers: withContentLength(head.headers, blob.size) }, read, () =>
    reader.release(),
  );
}

function sendStream(exchange: Exchange, head: ResponseHead, body: ReadableStream<unknown>): Promise<void> {
  const reader = body.getReader();
  const cancel = (reason?: unknown): void => void reader.cancel(reason).catch(() => undefined);
  return sendChunks(exchange, head, () => readChunk(reader), cancel);
}

async function sendChunks(
  exchange: Exchange,
  head: ResponseHead,
  read: () => Promise<Uint8Array | undefined>,
  cancel: (reason?: unknown) => void,
): Promise<void> {
  if (exchange.finished) return cancel(exchange.signal.reason);
  exchange.onAbort = cancel;
  try {
    const hasBody = exchange.allowsBody(head.status);
    // A fetched body that was wrapped in a new Response shows only by its first byte that it is no longer gzip.
    const claimsGzip = hasBody && head.status !== 206 && headerValues(head.headers, 'content-encoding')[0] === 'gzip';
    let chunk = claimsGzip ? await read() : NO_BYTES;
    const isPlain = chunk !== undefined && chunk.length > 0 && chunk[0] !== 0x1f;
    exchange.sendHead(isPlain ? { ...head, headers: withoutCoding(head.headers) } : head);
    if (!hasBody) cancel();
    while (hasBody && chunk && !exchange.finished) {
      if (!exchange.write(chunk)) await exchange.drained();
      // While the next read waits, this view must not keep its buffer alive.
      chunk = NO_BYTES;
      chunk = await read();
    }
    exchange.end();
  } catch (error) {
    cancel(error);
    throw error;
  }
}

async function readChunk(reader: ReadableStreamDefaultReader<unknown>): Promise<Uint8Array | undefined> {
  const { done, value } = await reader.read();
  if (done || value instanceof Uint8Array) return value as Uint8Array | undefined;
  throw invalidResponse(
    'its stream holds something other than Uint8Array chunks; pipe text through a TextEncoderStream',
  );
}
