// What the gateway itself answers when a request cannot be served.

import { STATUS_CODES } from 'node:http';
import { escapeHtml } from '../../client-lib/shared/text.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import { type SettingName, variableOf } from '../settings/definitions.ts';
import { noticePage } from './notice-page.ts';
import type { Incoming, Outgoing } from './visit.ts';

const FAILURES = {
  'bad-request': [400, 'The request is not valid HTTP.'],
  'bad-host': [400, 'The request needs exactly one valid Host.'],
  'sign-in-required': [
    401,
    'This app is protected. Open it in a browser, or, if it has a password, give that by Basic or Bearer authentication.',
  ],
  'address-refused': [403, 'This app is not open to your address.'],
  'too-many-guesses': [429, 'Too many wrong passwords have been tried. Wait a while.'],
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
  'target-down': [502, 'The tunnel is up, but the local server behind it does not answer.'],
  'target-failed': [502, 'The local server behind the tunnel failed to answer this request.'],
  'bad-response': [502, 'The app sent a response that is not valid HTTP.'],
  'tab-reconnecting': [503, "The app's tab is reconnecting.", 'reconnectWait'],
  'app-away': [503, 'This app is not running just now. Come back later.'],
  'kept-too-large': [413, 'The request body is over the 25 MiB that can be kept.'],
  'kept-full': [
    503,
    'There is no room to keep this request until its app is back. The limits are the BA_KEEP_ settings.',
  ],
  'kept-unstored': [503, 'This request could not be stored.'],
  'tab-busy': [503, "The app's tab cannot keep up with its requests."],
  'too-many-requests': [503, 'The app has too many requests in flight.', 'maxRequestsPerApp'],
  'too-many-waiting': [503, 'Too many requests are waiting for this app to reconnect.', 'maxWaitingRequests'],
  'address-over-share': [
    503,
    "This address has its share of the app's requests, and others want theirs.",
    'addressShare',
  ],
  'connection-busy': [503, 'This connection has too many requests in flight.', 'maxRequestsPerConnection'],
  'too-many-connections': [
    503,
    'A port has too many connections, or this address has its share of them.',
    'maxConnections',
  ],
  'memory-full': [
    503,
    'The gateway is short of memory, and drops what holds the most and moves the least.',
    'memoryBudget',
  ],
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

/** A browser sends a parent domain's cookies to every host below it, so one app can lock it out of all. */
const COOKIE_ADVICE = `
<p>In a browser, the usual cause is too many cookies. An app at a neighbouring address can set them for the whole domain.</p>
<p><b>To get back in, delete this site's cookies:</b> click the icon to the left of the address, choose the entry for cookies
or site data, and remove all that it lists. Then reload. A private window works at once.</p>`;

function messageFor(code: FailureCode): string {
  const [, reason, limit]: readonly [number, string, SettingName?] = FAILURES[code];
  return limit ? `${reason} The limit is ${variableOf(limit)}.` : reason;
}

/** The failures that say that the gateway or an app is at a limit, which its owner wants to hear of. */
const OVERLOADS: readonly FailureCode[] = [
  'tab-busy',
  'too-many-requests',
  'too-many-waiting',
  'address-over-share',
  'connection-busy',
  'too-many-connections',
  'memory-full',
  'kept-full',
  'too-many-guesses',
];

export function countFailure(counts: FailureCounts, code: FailureCode, address: string): void {
  counts.add(code, address, OVERLOADS.includes(code) ? messageFor(code) : undefined);
}

export function describeFailure(code: FailureCode, wantsPage: boolean): Failure {
  const [[status], message] = [FAILURES[code], messageFor(code)];
  const title = `${status} ${STATUS_CODES[status]}`;
  const body = wantsPage
    ? noticePage(title, `<p>${escapeHtml(message)}</p>${code === 'headers-too-large' ? COOKIE_ADVICE : ''}`, code)
    : `${title}: ${message}\n`;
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
  moreHeaders?: Record<string, string>,
): void {
  const { status, headers, body } = describeFailure(code, incoming.headers.accept?.includes('text/html') ?? false);
  // After these, nobody can tell where the next request would start.
  if (incoming.httpVersionMajor === 1 && [400, 408, 501].includes(status)) headers.Connection = 'close';
  outgoing.writeHead(status, { ...headers, ...moreHeaders }).end(body);
}

/** For a connection whose bytes never became a request. */
export function rawFailure(code: FailureCode, wantsPage: boolean): string {
  const { status, headers, body } = describeFailure(code, wantsPage);
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}Connection: close\r\n\r\n${body}`;
}
