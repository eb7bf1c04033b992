// A message costs a browser as much as 20 requests, and a poll as much as 100. These many unsent bytes are worth one.
export const MESSAGE_WORTH_BYTES = 7000;
export const POLL_WORTH_BYTES = 32 * 1024;

const MAX_DELAY_MS = 1;

/** While a busy tab works on one batch, the next may fill a little longer. */
export class FlushDelay {
  readonly #isTabBusy: () => boolean;
  #flush: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(isTabBusy: () => boolean) {
    this.#isTabBusy = isTabBusy;
  }

  plan(flush: () => void): void {
    setImmediate(() => {
      if (!this.#isTabBusy()) return flush();
      this.#flush = flush;
      this.#timer = setTimeout(() => this.end(), MAX_DELAY_MS);
    });
  }

  end(): void {
    const flush = this.#flush;
    this.#flush = undefined;
    clearTimeout(this.#timer);
    flush?.();
  }
}
