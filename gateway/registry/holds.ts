import type { Policy } from './policy.ts';

/** A name that has no app, and is about to have one again. Its visitors wait. */
export interface Hold {
  /** The key whose app they wait for, or any if a standby is next. */
  keyId: string | undefined;
  until: number;
  /** Of the app that has gone. */
  policy?: Policy;
  /** Who had it before the gateway restarted. Only they get it, whereas the name of a page that has closed is free. */
  owner?: string;
}

/** Long enough for a page to load again. */
export const RELOAD_MS = 5000;
/** Pages could otherwise come and go under ever new names. */
const MAX_HOLDS = 100_000;

/** Holds by name, each until its time is over. */
export class Holds {
  readonly #holds = new Map<string, Hold & { timer: NodeJS.Timeout }>();
  readonly #onOver: (name: string) => void;

  constructor(onOver: (name: string) => void) {
    this.#onOver = onOver;
  }

  get(name: string): Hold | undefined {
    return this.#holds.get(name);
  }

  entries(): Iterable<[name: string, hold: Hold]> {
    return this.#holds;
  }

  set(name: string, hold: Hold): void {
    this.delete(name);
    if (this.#holds.size >= MAX_HOLDS) return;
    this.#holds.set(name, { ...hold, timer: setTimeout(() => this.end(name), hold.until - Date.now()).unref() });
  }

  delete(name: string): void {
    clearTimeout(this.#holds.get(name)?.timer);
    this.#holds.delete(name);
  }

  end(name: string): void {
    this.delete(name);
    this.#onOver(name);
  }

  close(): void {
    for (const name of this.#holds.keys()) this.delete(name);
  }
}
