// What the gateway itself answers when a request cannot be served.
import { STATUS_CODES } from 'node:http';
import { escapeHtml } from '../../client-lib/shared/text.ts';
import { type SettingName, variableOf } from '../settings/definitions.ts';
import type { Incoming, Outgoing } from './visit.ts';

const FAILURES = {
  'bad-request': [400, 'The request is not valid HTTP.'],
  'bad-host': [400, 'The request needs exactly one valid Host.'],
  'no-such-app': [404, 'No app is at this address. Its tab may have been closed.'],
  'head-timeout': [408, 'The request head took too long to arrive.', 'headTimeout'],
  'upload-stalled': [408, 'The request body stopped arriving.', 'stallTimeout'],
  'body-too-large': [413, 'The request body is too large for this app.', 'maxBufferedBodyBytes'],
  'host-not-served': [421, 'This gateway answers only to localhost names.'],
  'headers-too-large': [431, 'The request headers are too large.', 'maxHeaderBytes'],
  'handler-failed': [500, 'The app failed to answer this request.'],
  'gateway-failed': [500, 'The gateway failed to answer this request.'],
  'not-implemented': [501, 'The gateway supports neither CONNECT nor transfer codings other than chunked.'],
  'tab-gone': [502, "The app's tab went away before it answered."],
  'bad-response': [502, 'The app sent a response that is not valid HTTP.'],
  'tab-reconnecting': [503, "The app's tab is reconnecting.", 'reconnectWait'],
  'tab-busy': [503, "The app's tab cannot keep up with its requests."],
  'too-many-requests': [503, 'The app has too many requests in flight.', 'maxRequestsPerApp'],
  'too-many-waiting': [503, 'Too many requests are waiting for this app to reconnect.', 'maxWaitingRequests'],
  'store-unavailable': [503, 'The gateway cannot reach Redis, so it cannot tell where this app is.'],
  'sibling-gone': [503, 'The gateway that this request is meant for does not answer.'],
  'shutting-down': [503, 'The gateway is stopping.'],
  'no-poller': [504, 'The app is registered, but is not asking for requests.', 'reconnectWait'],
  'response-timeout': [504, 'The app did not answer in time.', 'responseTimeout'],
} as const satisfies Record<string, readonly [status: number, message: string, limit?: SettingName]>;

export type FailureCode = keyof typeof FAILURES;

interface Failure {
  status: number;
  headers: Record<string, string>;
  body: string;
}

const page = (title: string, message: string, code: string): string => `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark"><title>${title}</title>
<body style="font:1.05rem/1.5 system-ui,sans-serif;max-width:32rem;margin:18vh auto;padding:0 1.5rem">
<main><h1 style="font-size:1.5rem">${title}</h1><p>${escapeHtml(message)}</p>
<p style="opacity:.7;font-size:.85rem">BrowserAccess · ${code}</p></main></html>
`;

function describe(code: FailureCode, wantsPage: boolean): Failure {
  const [status, reason, limit]: readonly [number, string, SettingName?] = FAILURES[code];
  const message = limit ? `${reason} The limit is ${variableOf(limit)}.` : reason;
  const title = `${status} ${STATUS_CODES[status]}`;
  const body = wantsPage ? page(title, message, code) : `${title}: ${message}\n`;
  const headers: Record<string, string> = {
    'Content-Type': `text/${wantsPage ? 'html' : 'plain'}; charset=utf-8`,
    'Content-Length': `${Buffer.byteLength(body)}`,
    'Cache-Control': 'no-store',
    'BrowserAccess-Error': code,
  };
  if (status === 503) headers['Retry-After'] = '5';
  return { status, headers, body };
}

export function sendFailure(
  { incoming, outgoing }: { incoming: Incoming; outgoing: Outgoing },
  code: FailureCode,
): void {
  const { status, headers, body } = describe(code, incoming.headers.accept?.includes('text/html') ?? false);
  // After these, nobody can tell where the next request would start.
  if (incoming.httpVersionMajor === 1 && [400, 408, 501].includes(status)) headers.Connection = 'close';
  outgoing.writeHead(status, headers).end(body);
}

/** For a connection whose bytes never became a request. */
export function rawFailure(code: FailureCode): string {
  const { status, headers, body } = describe(code, false);
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}Connection: close\r\n\r\n${body}`;
}
