import { type KeyHandle, mapKeys } from '../../../client-lib/shared/sandbox-messages.ts';

export const NO_SUBTLE = 'crypto.subtle is missing, because this console is not on HTTPS or localhost.';

/** Does `crypto.subtle` for one sandbox, and holds its keys. */
export class Subtle {
  readonly keys = new Map<number, CryptoKey>();
  #lastId = 0;

  async call(method: string, args: unknown[]): Promise<unknown> {
    if (!isSecureContext) throw new Error(NO_SUBTLE);
    if (!Object.hasOwn(SubtleCrypto.prototype, method)) throw new TypeError(`There is no crypto.subtle.${method}.`);
    const toKey = (value: unknown): unknown => this.keys.get((value as KeyHandle | undefined)?.keyHandle ?? 0) ?? value;
    const result = await Reflect.apply(
      Reflect.get(crypto.subtle, method),
      crypto.subtle,
      args.map((value) => mapKeys(value, toKey)),
    );
    return mapKeys(result, (value) => {
      if (!(value instanceof CryptoKey)) return value;
      const { type, algorithm, extractable, usages } = value;
      this.keys.set(++this.#lastId, value);
      return { keyHandle: this.#lastId, type, algorithm, extractable, usages };
    });
  }
}
