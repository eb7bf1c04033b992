import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import type { Visit } from '../http/visit.ts';
import { Guesses } from './guesses.ts';
import type { Passwords } from './passwords.ts';
import type { Entry } from './sessions.ts';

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

  /** For a visitor who is in already. */
  isPassword({ policy }: Entry, given: string): Promise<boolean> {
    return policy.passwordHash ? this.#passwords.matches(given, policy.passwordHash) : Promise.resolve(false);
  }

  /** Resolves to whether it is right, or to the seconds until a guess is allowed. Each `door` has an allowance of its own. */
  guess(entry: Entry, given: string, door: 'closed' | 'open' = 'closed'): Promise<boolean | number> {
    const { visit, name, policy } = entry;
    const guess = policy.id + this.#passwords.fingerprint(given);
    return this.#guesses.try(`${door} ${name} ${policy.keyId}`, subscriberOf(visit.caller.address), guess, () =>
      this.isPassword(entry, given),
    );
  }
}
