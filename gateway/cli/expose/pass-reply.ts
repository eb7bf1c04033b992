import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Exchange } from '../../../client-lib/http/exchange.ts';
import { noteRelayed } from '../../base/buffer-gc.ts';
import type { Target } from './target.ts';

/** Passes the server's reply on, with nothing decoded. Returns its status, and throws if HTTP cannot carry its head. */
export function passReply(target: Target, exchange: Exchange, outgoing: ClientRequest, reply: IncomingMessage): number {
  const { statusCode: status = 0, statusMessage, rawHeaders } = reply;
  // Node would take a broken connection for the end of a body that has no length.
  outgoing.on('error', (error) => reply.complete || reply.destroy(error));
  reply.on('error', () => exchange.finished || exchange.reset('handler-failed'));
  try {
    const headers = target.headersForVisitor(exchange.head, rawHeaders);
    exchange.sendHead({ status, statusText: statusMessage || undefined, headers });
  } catch (error) {
    reply.destroy();
    throw error;
  }
  if (!exchange.allowsBody(status)) exchange.end();
  reply.on('data', (chunk: Buffer) => {
    noteRelayed(chunk.length);
    // Most replies are whole by now, and then take one frame.
    if (reply.complete && reply.readableLength === 0) return exchange.end(chunk);
    if (exchange.write(chunk)) return;
    reply.pause();
    void exchange.drained().then(() => reply.resume());
  });
  reply.on('end', () => exchange.end());
  return status;
}
