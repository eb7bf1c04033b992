import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import type { Visit } from '../http/visit.ts';
import { Guesses } from './guesses.ts';
import type { Passwords } from './passwords.ts';
import type { Entry, Session } from './sessions.ts';

/** The password in an Authorization header, if it could be one. */
export function offeredPassword({ incoming }: Visit): string | undefined {
  const [, scheme, value = ''] = /^(basic|bearer) +(.+)$/i.exec(incoming.headers.authorization ?? '') ?? [];
  if (scheme?.toLowerCase() !== 'basic') return scheme && Buffer.from(value, 'latin1').toString();
  const pair = Buffer.from(value, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

/** Checks visitors' passwords, within the limits on guessing. */
export class Credentials {
  readonly #passwords: Passwords;
  readonly #guesses = new Guesses();

  constructor(passwords: Passwords) {
    this.#passwords = passwords;
  }

  /** Resolves to whether it is right, or to the seconds until a guess is allowed. Each `door` has an allowance of its own. */
  async guess(
    { visit, name, policy }: Entry,
    given: string,
    door: 'closed' | 'open' = 'closed',
  ): Promise<boolean | number> {
    const hash = policy.passwordHash;
    if (!hash) return false;
    const tried = { hash, guess: this.#passwords.fingerprint(given) };
    return this.#guesses.try(`${door} ${name} ${policy.keyId}`, subscriberOf(visit.caller.address), tried, () =>
      this.#passwords.matches(given, hash),
    );
  }

  /** For a visitor who is in already. One who knows the password has nothing to guess, but must not keep the hasher busy. */
  recognise(entry: Entry, given: string, { user }: Session): Promise<boolean | number> {
    const { passwordHash = '' } = entry.policy;
    return !user && this.#passwords.isSolved(passwordHash)
      ? this.#passwords.matches(given, passwordHash)
      : this.guess(entry, given, 'open');
  }
}
