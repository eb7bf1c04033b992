interface Closable {
  close(): unknown;
}

/** What a gateway has started. It is closed in the reverse order, and only once. */
export class CleanupStack {
  readonly #parts: Closable[] = [];
  #closing: Promise<void> | undefined;

  readonly use = <T extends Closable>(part: T): T => {
    this.#parts.push(part);
    return part;
  };

  close(): Promise<void> {
    this.#closing ??= (async () => {
      for (const part of this.#parts.toReversed()) await part.close();
    })();
    return this.#closing;
  }
}
