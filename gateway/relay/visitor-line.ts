// What differs between the HTTP versions when a response goes out.
import { STATUS_CODES } from 'node:http';
import type { ResponseHead } from '../../client-lib/protocol/wire.ts';
import type { Visit } from '../http/visit.ts';
import { formatLines } from './response-head.ts';

const reasonOf = ({ status, statusText }: ResponseHead): string => statusText ?? STATUS_CODES[status] ?? '';

export function hasRequestBody({ incoming }: Visit): boolean {
  return incoming.headers['transfer-encoding'] !== undefined || Number(incoming.headers['content-length']) > 0;
}

export function writeHead({ outgoing }: Visit, head: ResponseHead): void {
  // A flat list keeps each line's place and spelling.
  outgoing.writeHead(head.status, reasonOf(head), head.headers);
}

/** Best effort: HTTP/1.0 knows no 1xx, and a pipelined response does not have the connection yet. */
export function writeInterimHead({ incoming, outgoing }: Visit, head: ResponseHead): void {
  if (incoming.httpVersion === '1.0') return;
  outgoing.socket?.write(`HTTP/1.1 ${head.status} ${reasonOf(head)}\r\n${formatLines(head.headers)}\r\n`, 'latin1');
}

/** Ends a response so that the visitor can tell that it is not whole. */
export function cut({ incoming, outgoing }: Visit): void {
  const { socket } = outgoing;
  // Without chunks, an orderly close would read as the end of the body.
  if (incoming.httpVersion === '1.0' && socket && !socket.destroyed && !('encrypted' in socket))
    socket.resetAndDestroy();
  else outgoing.destroy();
}

export const hasLeft = ({ incoming }: Visit): boolean => incoming.socket.destroyed;
