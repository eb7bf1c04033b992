import { setTimeout as sleep } from 'node:timers/promises';
import type { App } from '../registry/app.ts';
import type { Sender } from './sender.ts';

/** Either the app can take the requests that are older than all that are owed, or it can take none now. */
export type Readiness = { app: App; oldestOwed: number } | 'soon' | 'not-soon';

/** The app may be at another node, and no news tells how far that one has got with what is owed. */
const CHECK_MS = 20;

/** The senders of one box whose requests wait for the app, or for it to have had the older ones. */
export class WaitingSenders {
  readonly #check: () => Promise<Readiness>;
  /** Each is told of every check. */
  readonly #listeners = new Set<(readiness: Readiness) => void>();
  #isChecking = false;

  constructor(check: () => Promise<Readiness>) {
    this.#check = check;
  }

  /** Resolves to the app when it can take this request, or to nothing if the sender cannot wait for that. */
  async appFor(id: number, sender: Sender): Promise<App | undefined> {
    const first = await this.#check();
    return new Promise((resolve) => {
      const end = (app?: App): void => {
        this.#listeners.delete(listener);
        resolve(app);
      };
      const listener = (readiness: Readiness): void => {
        if (readiness === 'not-soon') end();
        else if (readiness !== 'soon' && id < readiness.oldestOwed) end(readiness.app);
      };
      this.#listeners.add(listener);
      listener(first);
      void sender.answered.then(() => end());
      if (!this.#isChecking) void this.#keepChecking();
    });
  }

  async #keepChecking(): Promise<void> {
    this.#isChecking = true;
    while (this.#listeners.size > 0) {
      await sleep(CHECK_MS);
      const readiness = await this.#check();
      for (const listener of this.#listeners) listener(readiness);
    }
    this.#isChecking = false;
  }
}
