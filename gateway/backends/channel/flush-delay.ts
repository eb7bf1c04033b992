const MAX_DELAY_MS = 1;

/** A message costs a browser as much as 20 requests. So while a busy tab works on one batch, the next may fill a little longer. */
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
