// What differs between HTTP/1.0, 1.1 and 2 on the visitor's side.

import { STATUS_CODES } from 'node:http';
import type { OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { formatLines, headerValues, isNeverJoined, withoutHeaders } from '../../client-lib/protocol/http.ts';
import type { HeaderLines, ResponseHead } from '../../client-lib/protocol/wire.ts';
import { codeOf } from '../base/errors.ts';
import type { OpenRequest, Outgoing, Visit } from './visit.ts';

const http2StreamOf = ({ incoming }: OpenRequest): ServerHttp2Stream | undefined =>
  (incoming as { stream?: ServerHttp2Stream }).stream;
const reasonOf = ({ status, statusText }: ResponseHead): string => statusText ?? STATUS_CODES[status] ?? '';

export function hasRequestBody(visit: Visit): boolean {
  const { headers } = visit.incoming;
  const stream = http2StreamOf(visit);
  if (stream) return !stream.endAfterHeaders;
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

/** Returns false if this version of HTTP cannot carry the head. Nothing was sent then. */
export function writeHead(visit: Visit, head: ResponseHead, joins = false): boolean {
  const [{ outgoing }, stream] = [visit, http2StreamOf(visit)];
  // Node would send chunks to HTTP/1.0 if it has asked with TE, which RFC 9112, 6.1 forbids.
  if (visit.incoming.httpVersion === '1.0') outgoing.useChunkedEncodingByDefault = false;
  try {
    // A flat list keeps each line's place and spelling.
    if (!stream) outgoing.writeHead(head.status, reasonOf(head), safeOrder(head.headers));
    // Not through `outgoing`, which waits a turn for trailers and then ends the body with a frame of its own.
    else if (!stream.closed && !stream.destroyed) stream.respond(http2Headers(head, joins));
    return true;
  } catch (error) {
    // An older Node allows some headers only once. Joined, their lines mean the same.
    return !joins && codeOf(error) === 'ERR_HTTP2_HEADER_SINGLE_VALUE' && writeHead(visit, head, true);
  }
}

/** Sends a head that no body follows. Node's `flushHeaders` would write it as UTF-8. HTTP/2 has sent it already. */
export function flushHead({ outgoing }: Visit): void {
  (outgoing as Outgoing & { _send?(data: string, encoding: 'latin1'): void })._send?.('', 'latin1');
}

/** Node garbles a Content-Disposition with bytes beyond ASCII if it comes after Content-Length, which then goes last. */
export function safeOrder(lines: HeaderLines): HeaderLines {
  if (!headerValues(lines, 'content-disposition').some((value) => /[\x80-\xff]/.test(value))) return lines;
  const lengths = headerValues(lines, 'content-length').flatMap((length) => ['Content-Length', length]);
  return [...withoutHeaders(lines, (name) => name === 'content-length'), ...lengths];
}

function http2Headers({ status, headers }: ResponseHead, joins = false): OutgoingHttpHeaders {
  const fields: Record<string, number | string | string[]> = Object.create(null);
  fields[':status'] = status;
  for (let index = 0; index < headers.length; index += 2) {
    const [name, value] = [(headers[index] as string).toLowerCase(), headers[index + 1] as string];
    const earlier = fields[name] as string | string[] | undefined;
    if (earlier === undefined) fields[name] = value;
    else if (joins && !isNeverJoined(name)) fields[name] = `${earlier}, ${value}`;
    else if (Array.isArray(earlier)) earlier.push(value);
    else fields[name] = [earlier, value];
  }
  return fields as OutgoingHttpHeaders;
}

/** Best effort: HTTP/1.0 knows no 1xx, and a pipelined response does not have the connection yet. */
export function writeInterimHead(visit: Visit, head: ResponseHead): void {
  const stream = http2StreamOf(visit);
  if (stream) {
    try {
      stream.additionalHeaders(http2Headers(head));
    } catch {
      // The stream has closed, or HTTP/2 forbids one of the headers.
    }
  } else if (visit.incoming.httpVersion !== '1.0') {
    visit.outgoing.socket?.write(
      `HTTP/1.1 ${head.status} ${reasonOf(head)}\r\n${formatLines(head.headers)}\r\n`,
      'latin1',
    );
  }
}

/** Ends a response so that the visitor can tell that it is not whole. */
export function cut(visit: Visit): void {
  const stream = http2StreamOf(visit);
  const { socket } = visit.outgoing;
  // Without an error, HTTP/2 would report success. Without chunks, so would an orderly close of HTTP/1.0.
  if (stream) stream.destroy(new Error('the response is not whole'));
  else if (visit.incoming.httpVersion === '1.0' && socket && !socket.destroyed && !('encrypted' in socket))
    socket.resetAndDestroy();
  else visit.outgoing.destroy();
}

export function hasLeft(visit: OpenRequest): boolean {
  const stream = http2StreamOf(visit);
  // A stream that was reset is not destroyed while some of its body is unread.
  return stream ? stream.destroyed || stream.aborted : visit.incoming.socket.destroyed;
}

/** Over HTTP/2, Node does not call every request aborted that was reset after its response. */
export const uploadWasCut = (visit: Visit): boolean => visit.incoming.aborted || Boolean(http2StreamOf(visit)?.rstCode);

export const uploadHasArrived = (visit: Visit): boolean =>
  !uploadWasCut(visit) && (http2StreamOf(visit)?.readableEnded ?? visit.incoming.complete);

/** An HTTP/2 response closes only with its stream, and so not while the upload goes on. */
export const isResponseSent = (visit: Visit): boolean => http2StreamOf(visit)?.writableFinished ?? false;

/** For a response that has closed. Over HTTP/2, Node also calls one finished that was reset. */
export const responseWasCut = (visit: Visit): boolean =>
  !visit.outgoing.writableEnded || !visit.outgoing.writableFinished || Boolean(http2StreamOf(visit)?.rstCode);
