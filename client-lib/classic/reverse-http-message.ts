import { Exchange } from '../http/exchange.ts';
import { ByteBuffer, NO_BYTES } from '../protocol/byte-buffer.ts';
import { endToEndHeaders, formatLines, headerValues } from '../protocol/http.ts';
import type { Stream } from '../protocol/stream.ts';
import type { Bytes, RequestHead, ResponseHead } from '../protocol/wire.ts';
import { type Handler, runClassicHandler } from './handler.ts';

const LF = 10;
const MAX_REPLY_BYTES = 64 * 1024 * 1024;
/** The gateway has applied its own. */
const NO_LIMITS = { frameBytes: Infinity, bufferedBodyBytes: Infinity };

function parseRequest(
  message: Bytes,
): Pick<RequestHead, 'method' | 'target' | 'version' | 'headers'> & { body: Bytes } {
  let offset = 0;
  const readLine = (): string => {
    let line = '';
    while (offset < message.length && message[offset++] !== LF)
      line += String.fromCharCode(message[offset - 1] as number);
    return line.replace(/\r$/, '');
  };
  const [method = '', target = '', protocol = ''] = readLine().split(' ');
  const headers: string[] = [];
  for (let line = readLine(); line; line = readLine())
    headers.push(...(/^(.*?):[ \t]*(.*)/.exec(line)?.slice(1) ?? []));
  const body = new ByteBuffer();
  if (headerValues(headers, 'transfer-encoding').length === 0) body.append(message.subarray(offset));
  else {
    for (let size = Number.parseInt(readLine(), 16); size > 0; size = Number.parseInt(readLine(), 16)) {
      body.append(message.subarray(offset, offset + size));
      offset += size + 2;
    }
  }
  return { method, target, version: protocol.slice(5), headers, body: body.take() };
}

/** A browser cannot stream an upload everywhere, so the reply is gathered and posted whole. */
function replyStream(requestUrl: string, onTooLarge: () => void): Stream {
  let parts: BlobPart[] = [];
  let size = 0;
  const stream: Stream = {
    heldBytes: 0,
    credit: Infinity,
    sendHead(json) {
      const { status, statusText = '', headers }: ResponseHead = JSON.parse(json);
      const head = `HTTP/1.1 ${status} ${statusText}\r\n${formatLines(endToEndHeaders(headers))}\r\n`;
      parts = [Uint8Array.from(head, (byte) => byte.charCodeAt(0))];
    },
    write(chunk, last) {
      size += chunk.length;
      parts.push(chunk.slice());
      if (!last && size > MAX_REPLY_BYTES) onTooLarge();
      if (last)
        fetch(requestUrl, { method: 'POST', body: new Blob(parts, { type: 'message/http' }) }).catch(() => undefined);
      return true;
    },
    reset() {
      stream.sendHead('{"status":500,"headers":["Content-Length","0"]}', false);
      stream.write(NO_BYTES, true);
    },
    consumed() {},
  };
  return stream;
}

/** Starts a handler on the message/http request in a poll's response. Its reply is posted to the same URL. */
export async function answerMessage(envelope: Response, handler: Handler): Promise<void> {
  const { body, ...request } = parseRequest(new Uint8Array(await envelope.arrayBuffer()));
  const [, address = '', port] = /^\[?(.*?)\]?:(\d+)$/.exec(envelope.headers.get('requesting-client') ?? '') ?? [];
  const [host = ''] = headerValues(request.headers, 'host');
  const scheme = envelope.url.startsWith('https') ? 'https' : 'http';
  const app = { handle: (exchange: Exchange) => runClassicHandler(handler, exchange), report: console.error };
  const exchange: Exchange = new Exchange(
    replyStream(envelope.url, () => exchange.reset('handler-failed')),
    NO_LIMITS,
    new Map([[0, app]]),
  );
  exchange.onHead({ ...request, app: 0, scheme, host, address, port: Number(port) } satisfies RequestHead, false);
  exchange.onData(body, true);
}
