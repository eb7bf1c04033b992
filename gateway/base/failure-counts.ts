import { KeyedCounter } from './keyed-counter.ts';
import type { Log } from './log.ts';

const QUIET_MS = 60_000;

/** Counts what the gateway refuses or cuts. Where a limit was the cause, it logs each code at most once a minute. */
export class FailureCounts {
  readonly byCode = new KeyedCounter();
  readonly #log: Log;
  /** For each code that was logged in the last minute, the timer that tells of the rest. */
  readonly #quiet = new Map<string, NodeJS.Timeout>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** `warning` is given where a limit was reached. */
  add(code: string, address: string, warning?: string): void {
    this.byCode.add(code);
    if (warning && !this.#quiet.has(code)) this.#tell(code, { address }, warning);
  }

  close(): void {
    for (const timer of this.#quiet.values()) clearTimeout(timer);
  }

  #tell(code: string, fields: object, warning: string): void {
    this.#log.warn({ code, ...fields }, warning);
    const told = this.byCode.of(code);
    const tellRest = (): void => {
      const more = this.byCode.of(code) - told;
      if (more > 0) this.#tell(code, { timesInLastMinute: more }, warning);
      else this.#quiet.delete(code);
    };
    this.#quiet.set(code, setTimeout(tellRest, QUIET_MS).unref());
  }
}
