// A visitor's sign-in is a sealed cookie that says how they got in. Each request checks that against the policy of the moment.
import { ownCookie, readOwnCookies } from '../http/own-cookies.ts';
import type { Visit } from '../http/visit.ts';
import type { Policy } from '../registry/policy.ts';
import type { Seals } from './seals.ts';
import { isListed } from './terms.ts';

/** A visit to a protected name. */
export interface Entry {
  visit: Visit;
  name: string;
  policy: Policy;
  seals: Seals;
}

/** Without a user, it was by the password. */
export interface Session {
  user?: string;
  password?: string;
}

const SESSION_SECONDS = 7 * 86_400;
const MAX_DESTINATION_LENGTH = 16_384;

export const originOf = ({ caller }: Visit): string => `${caller.scheme}://${caller.host}`;

/** A path to go on to. It is put behind the app's own origin, so it cannot lead elsewhere. */
export const destinationOf = (given: string | null): string =>
  given && given.length <= MAX_DESTINATION_LENGTH && /^\/[!-~]*$/.test(given) ? given : '/';

export const bindingOf = (purpose: string, { visit, name, policy }: Entry): string[] => [
  purpose,
  visit.caller.hostname,
  name,
  policy.keyId,
];

/** All apps are one site to SameSite, so a neighbour's page could otherwise act with the visitor's cookie. */
export function isFromOwnPage(visit: Visit): boolean {
  const { origin, 'sec-fetch-site': site, 'sec-fetch-dest': destination } = visit.incoming.headers;
  if (site === 'same-origin') return true;
  if (origin === undefined) return site === undefined || site === 'none' || destination === 'document';
  return URL.parse(origin)?.host === (URL.parse(originOf(visit))?.host ?? '');
}

const passwordOf = ({ seals, policy }: Entry): string | undefined =>
  policy.passwordHash && seals.derive('password', policy.passwordHash);

export function sessionOf(entry: Entry): Session | undefined {
  if (!isFromOwnPage(entry.visit)) return undefined;
  const isAllowed = ({ user, password }: Session): boolean =>
    user ? isListed(entry.policy.users, user) : password !== undefined && password === passwordOf(entry);
  return readOwnCookies(entry.visit, 'visitor')
    .map((token) => entry.seals.unseal<Session>(bindingOf('session', entry), token))
    .find((session) => session && isAllowed(session));
}

export function sessionCookie(entry: Entry, user?: string): string {
  const session: Session = user ? { user } : { password: passwordOf(entry) };
  return ownCookie(
    entry.visit,
    'visitor',
    entry.seals.seal(bindingOf('session', entry), session, SESSION_SECONDS),
    SESSION_SECONDS,
  );
}
