import { z } from 'zod';
import { SetupError } from '../base/errors.ts';
import type { Store } from './store.ts';

export interface DocumentFormat<T> {
  name: string;
  version: number;
  schema: z.ZodType<T>;
  /** What a store without the document holds. */
  empty: T;
}

/** A versioned JSON document. One that cannot be read is never overwritten. */
export class Document<T extends object> {
  readonly #store: Store;
  readonly #format: DocumentFormat<T>;
  /** A watched document is read every few seconds, and seldom changes. */
  #last: { text: string | undefined; value: T } | undefined;

  constructor(store: Store, format: DocumentFormat<T>) {
    this.#store = store;
    this.#format = format;
  }

  async read(): Promise<T> {
    const text = await this.#store.read(this.#format.name);
    if (!this.#last || this.#last.text !== text) this.#last = { text, value: this.#parse(text) };
    return this.#last.value;
  }

  update(change: (value: T) => T): Promise<void> {
    const { name, version } = this.#format;
    return this.#store.update(
      name,
      (text) => `${JSON.stringify({ version, ...change(this.#parse(text)) }, null, 2)}\n`,
    );
  }

  watch(onChange: () => void): void {
    this.#store.watch(this.#format.name, onChange);
  }

  #parse(text: string | undefined): T {
    const { name, version, schema, empty } = this.#format;
    if (text === undefined) return empty;
    const unreadable = (reason: string): SetupError =>
      new SetupError(`Cannot read ${this.#store.locate(name)}: ${reason}`);
    const damaged = (detail: string): SetupError =>
      unreadable(`${detail}. Restore it from a backup, or move it away to start without it.`);
    let json: unknown;
    try {
      json = JSON.parse(text.replace(/^\uFEFF/, ''));
    } catch {
      // The parser's message would quote the contents.
      throw damaged('it is not JSON');
    }
    const found = z.object({ version: z.int() }).safeParse(json).data?.version;
    if (found === undefined) throw damaged('it has no version');
    if (found > version) throw unreadable(`it has version ${found}, from a newer BrowserAccess. Upgrade this one.`);
    const { data, error } = schema.safeParse(json);
    if (!data) throw damaged(`${error?.issues[0]?.path.join('.')}: ${error?.issues[0]?.message}`);
    return data;
  }
}
