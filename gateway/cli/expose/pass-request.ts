import type { ClientRequest } from 'node:http';
import type { Exchange } from '../../../client-lib/http/exchange.ts';
import { NO_BYTES } from '../../../client-lib/protocol/byte-buffer.ts';
import { headerValues, responseHeadFault } from '../../../client-lib/protocol/http.ts';
import type { HeaderLines } from '../../../client-lib/protocol/wire.ts';
import { noteRelayed } from '../../base/buffer-gc.ts';
import { codeOf } from '../../base/errors.ts';
import { passReply } from './pass-reply.ts';
import type { Target } from './target.ts';

const IDEMPOTENT = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE'];
const USUALLY_BODILESS = ['GET', 'HEAD', 'OPTIONS', 'DELETE', 'TRACE'];
const CHUNKED = ['Transfer-Encoding', 'chunked'];

/** With a list of headers, Node would frame even a body that is not there as chunked. */
function framingOf({ head, hasBody }: Exchange, lines: HeaderLines): HeaderLines {
  if (headerValues(lines, 'content-length').length > 0) return [];
  if (hasBody) return CHUNKED;
  return USUALLY_BODILESS.includes(head.method) ? [] : ['Content-Length', '0'];
}

async function upload(exchange: Exchange, outgoing: ClientRequest): Promise<void> {
  let wake = (): void => undefined;
  outgoing.on('drain', () => wake());
  outgoing.on('close', () => {
    exchange.cancelBody();
    wake();
  });
  while (!outgoing.destroyed) {
    const chunk = await exchange.read();
    if (!chunk) return void outgoing.end();
    noteRelayed(chunk.length);
    if (outgoing.write(chunk) || outgoing.destroyed) continue;
    await new Promise<void>((resolve) => {
      wake = resolve;
    });
  }
}

/** Resolves to the server's status once the visitor has been sent that. The bodies go on, either way. */
export function passRequest(target: Target, exchange: Exchange): Promise<number> {
  return new Promise((resolve, reject) => {
    const { head, hasBody } = exchange;
    const lines = target.headersForServer(head);
    const isRepeatable = !hasBody && IDEMPOTENT.includes(head.method);
    const framing = framingOf(exchange, lines);
    const outgoing = target.request(head, lines.concat(framing), isRepeatable);
    const onError = (error: Error): void => {
      // The server closed a kept connection just as it was used again.
      const isStale = outgoing.reusedSocket && codeOf(error) === 'ECONNRESET' && !exchange.finished;
      if (isStale && isRepeatable) resolve(passRequest(target, exchange));
      else reject(error);
    };
    exchange.onAbort = () => outgoing.destroy();
    outgoing.on('error', onError);
    outgoing.on('close', () => exchange.headSent || reject(new Error('it closed the connection')));
    outgoing.on('information', ({ statusCode: status, rawHeaders }) => {
      const hints = { status, headers: target.headersForVisitor(head, rawHeaders) };
      if (status === 103 && !responseHeadFault(hints)) exchange.guard(() => exchange.sendHead(hints, true));
    });
    outgoing.on('response', (reply) => {
      outgoing.off('error', onError);
      // A server that has answered early reads no more of the upload.
      if (hasBody) reply.on('end', () => outgoing.writableEnded || outgoing.destroy());
      try {
        resolve(passReply(target, exchange, outgoing, reply));
      } catch (error) {
        reject(error);
      }
    });
    // Node keeps the head for the first write, and a visitor who streams may wait for the server to speak first.
    if (framing === CHUNKED) outgoing.write(NO_BYTES);
    if (hasBody) upload(exchange, outgoing).catch(() => outgoing.destroy());
    else outgoing.end();
  });
}
