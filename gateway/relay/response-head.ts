// Turns the head that an app sent into the one that its visitor gets.
import {
  endToEndHeaders,
  headerValues,
  responseHeadFault,
  withContentLength,
  withoutHeaders,
} from '../../client-lib/protocol/http.ts';
import type { ResponseHead } from '../../client-lib/protocol/wire.ts';

export interface CheckedHead extends ResponseHead {
  contentLength: number | undefined;
}

/** Interim heads need no credit, so their number is bounded instead. */
export const MAX_INTERIM_HEADS = 8;

/** These act on a whole origin or host, and a path handler shares those with the console. */
const ORIGIN_WIDE: ReadonlySet<string> = new Set([
  'accept-ch',
  'alt-svc',
  'clear-site-data',
  'critical-ch',
  'nel',
  'origin-agent-cluster',
  'report-to',
  'reporting-endpoints',
  'secure-session-registration',
  'service-worker-allowed',
  'set-cookie',
  'set-login',
  'strict-transport-security',
  'use-as-dictionary',
]);
const SANDBOX = 'sandbox allow-scripts allow-forms allow-popups allow-modals allow-downloads';

/** Returns `undefined` for a head that HTTP cannot carry, or whose length could be read in two ways. */
export function checkHead(given: object, sandboxed: boolean): CheckedHead | undefined {
  if (responseHeadFault(given)) return undefined;
  const { status, statusText } = given as ResponseHead;
  let headers = endToEndHeaders((given as ResponseHead).headers);
  if (sandboxed) {
    headers = [...withoutHeaders(headers, (name) => ORIGIN_WIDE.has(name)), 'Content-Security-Policy', SANDBOX];
  }
  // RFC 9110, 8.6 and 15.3.6
  if (status < 200 || status === 204) headers = withoutHeaders(headers, (name) => name === 'content-length');
  if (status === 205) headers = withContentLength(headers, 0);

  const lengths = headerValues(headers, 'content-length');
  if (lengths.some((length) => !/^\d{1,15}$/.test(length) || length !== lengths[0])) return undefined;
  const contentLength = lengths.length > 0 ? Number(lengths[0]) : undefined;
  if (lengths.length > 1) headers = withContentLength(headers, Number(lengths[0]));
  return { status, statusText, headers, contentLength };
}
