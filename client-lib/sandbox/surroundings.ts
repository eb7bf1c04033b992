// What a handler expects around it, and a worker without an origin lacks.
import {
  type Call,
  type FromWorker,
  type KeyHandle,
  mapKeys,
  type StoreEntries,
  setStoreEntry,
} from '../shared/sandbox-messages.ts';

type Ask = (call: Call) => Promise<unknown>;
type Tell = (message: FromWorker) => void;

const SUBTLE =
  'decrypt deriveBits deriveKey digest encrypt exportKey generateKey importKey sign unwrapKey verify wrapKey';
const MAX_LOGS_A_SECOND = 100;
const MAX_LOG_LENGTH = 5000;

/** Reads are at once, so that counting needs no lock. A write resolves when it is saved. */
export class Store {
  #entries = new Map<string, string>();
  readonly #ask: Ask;

  constructor(ask: Ask) {
    this.#ask = ask;
  }

  static fill(store: Store, entries: StoreEntries): void {
    store.#entries = new Map(entries);
  }

  get(key: string): unknown {
    return this.#entries.has(`${key}`) ? JSON.parse(this.#entries.get(`${key}`) as string) : undefined;
  }

  keys(): string[] {
    return [...this.#entries.keys()];
  }

  async set(given: string, value: unknown): Promise<void> {
    const [key, json] = [`${given}`, JSON.stringify(value) as string | undefined];
    setStoreEntry(this.#entries, key, json);
    await this.#ask({ type: 'set', key, json });
  }

  delete(key: string): Promise<void> {
    return this.set(key, undefined);
  }
}

/** Chromium does not count such a worker as a secure context, so the console does the work. */
export function provideCrypto(ask: Ask, tell: Tell): void {
  if (crypto.subtle) return;
  class CryptoKey {
    get [Symbol.toStringTag](): string {
      return 'CryptoKey';
    }
  }
  const unused = new FinalizationRegistry<number>((id) => tell({ type: 'forget-key', id }));
  const revive = (value: unknown): unknown => {
    const id = (value as Partial<KeyHandle> | undefined)?.keyHandle;
    if (id === undefined) return value;
    const key = Object.assign(new CryptoKey(), value);
    unused.register(key, id);
    return key;
  };
  const methodOf =
    (method: string) =>
    async (...args: unknown[]) =>
      mapKeys(await ask({ type: 'subtle', method, args }), revive);
  const digit = (mark: string): string => {
    const [random = 0] = crypto.getRandomValues(new Uint8Array(1));
    return (mark === 'x' ? random & 15 : 8 | (random & 3)).toString(16);
  };
  const randomUUID = (): string => 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, digit);
  Object.assign(crypto, {
    subtle: Object.fromEntries(SUBTLE.split(' ').map((method) => [method, methodOf(method)])),
    randomUUID,
  });
  Object.assign(globalThis, { CryptoKey });
}

/** Browsers say only "Failed to fetch". A host that answers a request without CORS is up, and so has refused by CORS. */
export function explainFetch(): void {
  const plainFetch = globalThis.fetch;
  globalThis.fetch = async (input, init) => {
    const request = new Request(input, init);
    return plainFetch(request).catch(async (error: unknown) => {
      if (!(error instanceof TypeError)) throw error;
      const { origin } = new URL(request.url);
      const probe = plainFetch(origin, { method: 'HEAD', mode: 'no-cors', signal: AbortSignal.timeout(5000) });
      if (!(await probe.catch(() => undefined)))
        throw new TypeError(`${origin} cannot be reached from this browser.`, { cause: error });
      throw new TypeError(
        `${origin} is up, but refused this request from a web page, most likely by CORS. It would have to send Access-Control-Allow-Origin: *.`,
        { cause: error },
      );
    });
  };
}

function textOf(value: unknown): string {
  try {
    return typeof value === 'object' && !(value instanceof Error) ? JSON.stringify(value) : String(value);
  } catch {
    return Object.prototype.toString.call(value);
  }
}

/** A loop that logs must not bury the console. */
export function passOnLogs(tell: Tell): void {
  let [second, count] = [0, 0];
  for (const level of ['log', 'info', 'debug', 'warn', 'error'] as const) {
    console[level] = (...values: unknown[]): void => {
      const now = Math.floor(Date.now() / 1000);
      [second, count] = [now, now === second ? count + 1 : 1];
      if (count <= MAX_LOGS_A_SECOND)
        tell({ type: 'log', level, text: values.map(textOf).join(' ').slice(0, MAX_LOG_LENGTH) });
    };
  }
}
