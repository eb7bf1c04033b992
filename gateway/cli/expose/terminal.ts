import { Recent } from '../../../client-lib/shared/recent.ts';
import { printable } from '../../base/log.ts';

const FLUSH_MS = 20;
const REPEAT_ADVICE_MS = 60_000;

/** What `expose` prints. Lines are written together, since a write for each would cost more than its request. */
export class Terminal {
  readonly #lines: string[] = [];
  readonly #advisedAt = new Recent<number>(100);
  #clock = { second: 0, text: '' };

  constructor() {
    process.on('exit', () => this.#flush());
  }

  print(line: string): void {
    if (this.#lines.push(`${printable(line)}\n`) === 1) setTimeout(() => this.#flush(), FLUSH_MS);
  }

  /** With the time of day before it. */
  log(line: string): void {
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.#clock.second) this.#clock = { second, text: new Date().toTimeString().slice(0, 8) };
    this.print(`${this.#clock.text} ${line}`);
  }

  /** Prints the same advice at most once a minute. */
  advise(advice: string | undefined): void {
    if (!advice || Date.now() < (this.#advisedAt.get(advice) ?? 0) + REPEAT_ADVICE_MS) return;
    this.#advisedAt.set(advice, Date.now());
    this.print(advice);
  }

  #flush(): void {
    if (this.#lines.length > 0) process.stdout.write(this.#lines.splice(0).join(''));
  }
}
