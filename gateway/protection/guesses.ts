import { Recent } from '../../client-lib/shared/recent.ts';

interface Rate {
  burst: number;
  everyMs: number;
}

/** One address is slower than a whole app, so that it cannot shut the others out. */
const OF_ADDRESS: Rate = { burst: 10, everyMs: 600_000 };
const OF_APP: Rate = { burst: 40, everyMs: 180_000 };
const MAX_REMEMBERED = 50_000;

/** When all that has been spent is earned back. */
interface Account {
  clearAt: number;
}

interface Guesser extends Account {
  /** Its last guess. The same again teaches it nothing, and is free. */
  last?: string;
  /** Gives back what the last guess cost. */
  refund?: () => void;
  /** The hash of the password that it has given. While that holds, strangers who use up the app's guesses do not stop it. */
  knows?: string;
}

const waitOf = ({ clearAt }: Account, { burst, everyMs }: Rate): number => clearAt - (burst - 1) * everyMs - Date.now();

/** Limits wrong passwords by address, and by app, since a short password falls quickly to many addresses. */
export class Guesses {
  readonly #guessers = new Recent<Guesser>(MAX_REMEMBERED);
  readonly #apps = new Recent<Account>(MAX_REMEMBERED);

  /** Resolves to whether the guess is right, or to the seconds until one is allowed. It is paid for first, since many may come at once. */
  async try(
    app: string,
    address: string,
    { hash, guess }: { hash: string; guess: string },
    isRight: () => Promise<boolean>,
  ): Promise<boolean | number> {
    const guesser = this.#guessers.get(`${app} ${address}`) ?? { clearAt: 0 };
    if (guesser.last !== hash + guess) {
      const shared = this.#apps.get(app) ?? { clearAt: 0 };
      const accounts: [Account, Rate][] = [[guesser, OF_ADDRESS]];
      if (guesser.knows !== hash) accounts.push([shared, OF_APP]);
      const waitMs = Math.max(...accounts.map(([account, rate]) => waitOf(account, rate)));
      if (waitMs > 0) return Math.ceil(waitMs / 1000);
      for (const [account, { everyMs }] of accounts) account.clearAt = Math.max(account.clearAt, Date.now()) + everyMs;
      guesser.last = hash + guess;
      guesser.refund = () => {
        for (const [account, { everyMs }] of accounts.splice(0)) account.clearAt -= everyMs;
      };
      this.#guessers.set(`${app} ${address}`, guesser);
      this.#apps.set(app, shared);
    }
    const { refund } = guesser;
    if (!(await isRight())) return false;
    refund?.();
    guesser.knows = hash;
    return true;
  }
}
