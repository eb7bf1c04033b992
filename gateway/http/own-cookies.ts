// The cookies of a visitor's sign-in. No app gets them, not even one that has a protected app's name after it.
import type { Visit } from './visit.ts';

export type OwnCookie = 'visitor' | 'login';

const STEM = 'browseraccess-';
const OWN = /^\s*(?:__Host-)?browseraccess-(?:visitor|login)=/;
/** Over plain HTTP a neighbouring app can add cookies of the same name. */
const MAX_NAMESAKES = 4;

const nameOf = ({ caller }: Visit, cookie: OwnCookie): string =>
  `${caller.scheme === 'https' ? '__Host-' : ''}${STEM}${cookie}`;

/** `undefined` if the header had nothing else. */
export function withoutOwnCookies(header: string): string | undefined {
  if (!header.includes(STEM)) return header;
  const others = header.split(';').filter((pair) => !OWN.test(pair));
  return others.join(';').trimStart() || undefined;
}

export function readOwnCookies(visit: Visit, cookie: OwnCookie): string[] {
  const start = `${nameOf(visit, cookie)}=`;
  const pairs = (visit.incoming.headers.cookie ?? '').split(';').map((pair) => pair.trim());
  return pairs
    .filter((pair) => pair.startsWith(start))
    .slice(0, MAX_NAMESAKES)
    .map((pair) => pair.slice(start.length));
}

/** The value of a Set-Cookie for this host alone. */
export function ownCookie(visit: Visit, cookie: OwnCookie, value: string, seconds: number): string {
  const secure = visit.caller.scheme === 'https' ? '; Secure' : '';
  return `${nameOf(visit, cookie)}=${value}; Max-Age=${seconds}; Path=/; HttpOnly; SameSite=Lax${secure}`;
}
