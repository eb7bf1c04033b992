import { Refusal } from '../base/errors.ts';
import type { App, Registrant } from './app.ts';

/** An app that waits for a name. */
export interface Standby {
  readonly name: string;
  readonly registrant: Registrant;
  /** Its place in line, over all nodes. */
  readonly ticket: string;
  /** It has the name, or never will. */
  onEnd(outcome: App | Refusal): void;
}

export interface StandbyHost {
  /** Resolves to the app if the name can be had now. */
  tryFor(standby: Standby): Promise<App | undefined>;
  /** For an app that nobody waits for any more. */
  giveBack(app: App): void;
  leaveLine(standby: Standby): void;
}

/** No news tells of a lease that has run out, and a place in a cluster's line has to be renewed. */
const RETRY_MS = 1000;

/** Those who wait for each name, the longest first. */
export class Standbys {
  readonly #host: StandbyHost;
  readonly #lines = new Map<string, Set<Standby>>();
  /** The names that are being offered, and whether there was more news meanwhile. */
  readonly #offering = new Map<string, boolean>();
  readonly #timer = setInterval(() => this.#offerAll(), RETRY_MS).unref();

  constructor(host: StandbyHost) {
    this.#host = host;
  }

  /** Whether one that has a link waits for the name. */
  hasLive(name: string): boolean {
    return [...(this.#lines.get(name) ?? [])].some(({ registrant }) => registrant.backend.awaySince === undefined);
  }

  add(standby: Standby): void {
    this.#lines.set(standby.name, (this.#lines.get(standby.name) ?? new Set<Standby>()).add(standby));
  }

  remove(standby: Standby): boolean {
    const line = this.#lines.get(standby.name);
    if (!line?.delete(standby)) return false;
    if (line.size === 0) this.#lines.delete(standby.name);
    this.#host.leaveLine(standby);
    return true;
  }

  /** Lets each try in turn, since something about the name has changed. */
  async offer(name: string): Promise<void> {
    if (!this.#lines.has(name)) return;
    const isRunning = this.#offering.has(name);
    this.#offering.set(name, true);
    if (isRunning) return;
    while (this.#offering.get(name)) {
      this.#offering.set(name, false);
      for (const standby of [...(this.#lines.get(name) ?? [])]) await this.#offerTo(standby);
    }
    this.#offering.delete(name);
  }

  close(): void {
    clearInterval(this.#timer);
    for (const line of this.#lines.values()) for (const standby of line) this.remove(standby);
  }

  #offerAll(): void {
    for (const name of this.#lines.keys()) void this.offer(name);
  }

  async #offerTo(standby: Standby): Promise<void> {
    if (standby.registrant.backend.awaySince !== undefined) return this.#host.leaveLine(standby);
    const outcome = await this.#host
      .tryFor(standby)
      .catch((error: unknown) => (error instanceof Refusal && !error.retry ? error : undefined));
    if (!outcome) return;
    if (this.remove(standby)) standby.onEnd(outcome);
    else if (!(outcome instanceof Refusal)) this.#host.giveBack(outcome);
  }
}
