import { createHmac, randomBytes, scrypt } from 'node:crypto';
import { oneAtATime } from '../../client-lib/shared/one-at-a-time.ts';
import { Recent } from '../../client-lib/shared/recent.ts';
import { Refusal } from '../base/errors.ts';

/** One of the settings that OWASP gives for scrypt. It takes 16 MiB. */
const COST = { N: 2 ** 14, r: 8, p: 5 };
const MAX_WAITING = 64;
const MAX_REMEMBERED = 10_000;

export const HASHER_BUSY = new Refusal(
  'store-unavailable',
  'Too many passwords are being checked. Try again shortly.',
  { retry: true },
);

/** Hashes off the main thread, and one at a time, which leaves Node's other workers to the disk. */
export class Passwords {
  /** Never leaves this process, so what is remembered here is of no use elsewhere. */
  readonly #key = randomBytes(32);
  readonly #hashes = new Recent<Promise<string>>(MAX_REMEMBERED);
  /** By hash, the fingerprint of its password. Once that is known, a check costs nothing. */
  readonly #solved = new Recent<string>(MAX_REMEMBERED);
  readonly #inTurn = oneAtATime();
  #waiting = 0;

  /** Tells passwords apart without holding them. A phone may compose letters otherwise than the owner's keyboard. */
  fingerprint(password: string): string {
    return createHmac('sha256', this.#key).update(password.normalize()).digest('base64url');
  }

  async hash(password: string, salt: string): Promise<string> {
    const hash = await this.#slowHash(password, salt);
    this.#solved.set(hash, this.fingerprint(password));
    return hash;
  }

  isSolved(hash: string): boolean {
    return this.#solved.has(hash);
  }

  async matches(password: string, hash: string): Promise<boolean> {
    const solved = this.#solved.get(hash);
    if (solved) return solved === this.fingerprint(password);
    const isRight = (await this.#slowHash(password, hash.split('$')[1] ?? '')) === hash;
    if (isRight) this.#solved.set(hash, this.fingerprint(password));
    return isRight;
  }

  #slowHash(password: string, salt: string): Promise<string> {
    const id = salt + this.fingerprint(password);
    const known = this.#hashes.get(id);
    if (known) return known;
    if (this.#waiting >= MAX_WAITING) throw HASHER_BUSY;
    this.#waiting++;
    const run = (): Promise<string> =>
      new Promise((resolve, reject) =>
        scrypt(password.normalize(), salt, 32, COST, (error, bytes) => {
          this.#waiting--;
          if (!error) return resolve(`scrypt$${salt}$${bytes.toString('base64url')}`);
          this.#hashes.delete(id);
          reject(error);
        }),
      );
    const hashing = this.#inTurn(run);
    this.#hashes.set(id, hashing);
    return hashing;
  }
}
