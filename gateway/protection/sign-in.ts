import { splitTarget } from '../../client-lib/protocol/http.ts';
import { readSmallBody } from '../http/body.ts';
import { ownCookie } from '../http/own-cookies.ts';
import type { Credentials } from './credentials.ts';
import type { Login } from './login.ts';
import { SIGN_IN_PATH, SIGN_OUT_PATH, sendRedirect, sendSignInPage, sendSignOutPage } from './pages.ts';
import { destinationOf, type Entry, isFromOwnPage, originOf, sessionCookie } from './sessions.ts';

export const isSignInTarget = (target: string): boolean =>
  [SIGN_IN_PATH, SIGN_OUT_PATH].includes(splitTarget(target).path);

/** The two paths of a protected host that are the gateway's. */
export async function serveSignIn(entry: Entry, credentials: Credentials, login: Login): Promise<void> {
  const { visit, policy } = entry;
  const isSubmitted = visit.incoming.method === 'POST' && isFromOwnPage(visit);
  if (splitTarget(visit.target).path === SIGN_OUT_PATH)
    return isSubmitted
      ? sendRedirect(visit, `${originOf(visit)}/`, [ownCookie(visit, 'visitor', '', 0)])
      : sendSignOutPage(visit);
  if (!isSubmitted) return login.finish(entry);

  const form = new URLSearchParams(await readSmallBody(visit));
  const [to, password] = [destinationOf(form.get('to')), form.get('password')];
  if (password === null && policy.users) return login.begin(entry, to);
  const verdict = await credentials.guess(entry, password ?? '');
  if (verdict === true) return sendRedirect(visit, originOf(visit) + to, [sessionCookie(entry)]);
  if (verdict === false)
    return sendSignInPage(visit, policy, to, { status: 401, problem: 'That is not the password.' });
  const problem = `Too many wrong passwords have been tried. Try again in ${Math.ceil(verdict / 60)} min.`;
  sendSignInPage(visit, policy, to, { status: 429, problem, headers: { 'Retry-After': `${verdict}` } });
}
