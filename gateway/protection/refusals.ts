// The answers to a visitor who has not signed in.
import { isFieldText } from '../../client-lib/protocol/http.ts';
import { sendFailure } from '../http/failures.ts';
import type { Visit } from '../http/visit.ts';
import { sendSignInPage } from './pages.ts';
import { destinationOf, type Entry } from './sessions.ts';

/** So that another origin's script can read why it was refused. */
export const READABLE = { 'Access-Control-Allow-Origin': '*' };

export const isPreflight = ({ incoming: { method, headers } }: Visit): boolean =>
  method === 'OPTIONS' && headers.origin !== undefined && headers['access-control-request-method'] !== undefined;

/** A preflight has no credentials, and so cannot go to the app. This allows a request without cookies, which must then bring the password. */
export function allowPreflight({ incoming, outgoing }: Visit): void {
  const asked = (what: string): string => [incoming.headers[`access-control-request-${what}`]].find(isFieldText) ?? '';
  const allowed = { 'Access-Control-Allow-Methods': asked('method'), 'Access-Control-Allow-Headers': asked('headers') };
  outgoing.writeHead(204, { ...READABLE, ...allowed, 'Cache-Control': 'no-store' }).end();
}

export function askToSignIn({ visit, policy }: Entry): void {
  const { accept = '', 'user-agent': agent = '' } = visit.incoming.headers;
  // git and wget send a password only after a Basic challenge, whereas a browser would put its own prompt over the page.
  const challenge =
    policy.passwordHash && !agent.startsWith('Mozilla/') ? 'Basic realm="BrowserAccess", charset="UTF-8"' : 'Bearer';
  if (accept.includes('text/html') && !visit.incoming.upgrade)
    sendSignInPage(visit, policy, destinationOf(visit.target), { status: 401 });
  else sendFailure(visit, 'sign-in-required', { ...READABLE, 'WWW-Authenticate': challenge });
}
