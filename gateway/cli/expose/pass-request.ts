import type { IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { Response, type VisitInfo } from '../../../client-lib/index.ts';
import { statusHasBody } from '../../../client-lib/protocol/http.ts';
import { codeOf } from '../../base/errors.ts';
import type { Target } from './target.ts';

const IDEMPOTENT = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE'];

function wholeBodyOf(reply: IncomingMessage): Buffer<ArrayBuffer> | null {
  const chunks: Buffer[] = [];
  for (let chunk = reply.read(); chunk !== null; chunk = reply.read()) chunks.push(chunk);
  return chunks.length > 0 ? Buffer.concat(chunks) : null;
}

function bodyOf(reply: IncomingMessage): ReadableStream<Uint8Array> {
  const chunks = reply[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(body) {
      const { done, value } = await chunks.next();
      if (done) body.close();
      else body.enqueue(value);
    },
    cancel: () => void reply.destroy(),
  });
}

/** The server's reply. Nothing is decoded, and no redirect is followed. */
export function responseOf(target: Target, request: Request, reply: IncomingMessage): Response {
  const { statusCode: status = 502, statusMessage: statusText } = reply;
  const init = { status, statusText, headers: target.headersForVisitor(request, reply.rawHeaders) };
  const isEmpty = request.method === 'HEAD' || !statusHasBody(status);
  // Most replies have come whole by now, and need no stream.
  const body = isEmpty ? null : reply.complete ? wholeBodyOf(reply) : bodyOf(reply);
  if (isEmpty || reply.complete) reply.resume();
  return new Response(body, init);
}

export async function passRequest(target: Target, request: Request, info: VisitInfo): Promise<Response> {
  const { method, body, signal } = request;
  const headers = target.headersOf(request, info).flat();
  // With a list of headers, Node would frame even a body that is not there as chunked.
  if (
    !request.headers.has('content-length') &&
    (body || !['GET', 'HEAD', 'OPTIONS', 'DELETE', 'TRACE'].includes(method))
  ) {
    headers.push(...(body ? ['Transfer-Encoding', 'chunked'] : ['Content-Length', '0']));
  }
  const isRepeatable = !body && IDEMPOTENT.includes(method);
  const options = { method, path: target.pathOf(info), headers, ...target.optionsFor(isRepeatable) };
  const outgoing = target.request(target.url, options);
  signal.addEventListener('abort', () => outgoing.destroy());
  outgoing.on(
    'information',
    ({ statusCode, rawHeaders }) =>
      statusCode === 103 && info.earlyHints(target.headersForVisitor(request, rawHeaders)),
  );
  try {
    const reply = await new Promise<IncomingMessage>((resolve, reject) => {
      outgoing.on('response', resolve).on('error', reject);
      outgoing.on('close', () => reject(new Error('it closed the connection')));
      if (body) pipeline(body, outgoing).catch(reject);
      else outgoing.end();
    });
    // Node would take a broken connection for the end of a body that has no length.
    reply.on('error', () => undefined);
    outgoing.on('error', (error) => reply.complete || reply.destroy(error));
    // A server that has answered early reads no more of the upload.
    reply.on('end', () => outgoing.writableEnded || outgoing.destroy());
    // The parser may be in the middle of the bytes that end the body.
    if (!reply.complete) await new Promise(setImmediate);
    // When an upload fails, Node throws away what has come of the reply.
    if (reply.readableDidRead || reply.errored) throw new Error('it broke the connection');
    return responseOf(target, request, reply);
  } catch (error) {
    // The server closed a kept connection just as it was used again.
    const isStale = outgoing.reusedSocket && codeOf(error) === 'ECONNRESET' && !signal.aborted;
    if (isStale && isRepeatable) return passRequest(target, request, info);
    throw error;
  }
}
