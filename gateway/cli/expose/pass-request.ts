import type { ClientRequest } from 'node:http';
import type { Exchange } from '../../../client-lib/http/exchange.ts';
import { headerValues, responseHeadFault } from '../../../client-lib/protocol/http.ts';
import type { HeaderLines } from '../../../client-lib/protocol/wire.ts';
import { noteRelayed } from '../../base/buffer-gc.ts';
import { codeOf } from '../../base/errors.ts';
import { passReply } from './pass-reply.ts';
import type { Target } from './target.ts';

const IDEMPOTENT = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE'];
const USUALLY_BODILESS = ['GET', 'HEAD', 'OPTIONS', 'DELETE', 'TRACE'];

/** With a list of headers, Node would frame even a body that is not there as chunked. */
function framingOf({ head, hasBody }: Exchange, lines: HeaderLines): HeaderLines {
  if (headerValues(lines, 'content-length').length > 0) return [];
  if (hasBody) return ['Transfer-Encoding', 'chunked'];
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
    const outgoing = target.request(head, lines.concat(framingOf(exchange, lines)), isRepeatable);
    let onError = (error: Error): void => {
      // The server closed a kept connection just as it was used again.
      const isStale = outgoing.reusedSocket && codeOf(error) === 'ECONNRESET' && !exchange.finished;
      if (isStale && isRepeatable) resolve(passRequest(target, exchange));
      else reject(error);
    };
    exchange.onAbort = () => outgoing.destroy();
    outgoing.on('error', (error) => onError(error));
    outgoing.on('close', () => exchange.headSent || reject(new Error('it closed the connection')));
    outgoing.on('information', ({ statusCode: status, rawHeaders }) => {
      const hints = { status, headers: target.headersForVisitor(head, rawHeaders) };
      if (status === 103 && !responseHeadFault(hints)) exchange.guard(() => exchange.sendHead(hints, true));
    });
    outgoing.on('response', (reply) => {
      // Node would take a broken connection for the end of a body that has no length.
      onError = (error) => void (reply.complete || reply.destroy(error));
      // A server that has answered early reads no more of the upload.
      if (hasBody) reply.on('end', () => outgoing.writableEnded || outgoing.destroy());
      try {
        resolve(passReply(target, exchange, reply));
      } catch (error) {
        reject(error);
      }
    });
    if (hasBody) upload(exchange, outgoing).catch(() => outgoing.destroy());
    else outgoing.end();
  });
}
