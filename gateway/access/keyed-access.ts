import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import { isPublicAddress } from '../base/addresses.ts';
import { Refusal } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { Caller } from '../http/caller.ts';
import { createReloader } from '../store/reloader.ts';
import type { Access, Grant } from './access.ts';
import { ADMIN_ID, adminRecord, hashOf, isAdmin, isExpired, type Keys, type StoredKey } from './keys.ts';

const WRONG_KEYS_PER_MINUTE = 10;
const MAX_WATCHED_ADDRESSES = 10_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Checks keys against the store, and follows it. */
export class KeyedAccess implements Access {
  readonly keys: Keys;
  readonly refresh: () => Promise<void>;
  readonly #givenAdmin: StoredKey | undefined;
  readonly #log: Log;
  readonly #wrongKeys = new Map<string, number>();
  readonly #listeners: (() => void)[] = [];
  #minute = 0;
  #byHash = new Map<string, StoredKey>();
  #byReservedName = new Map<string, StoredKey>();
  #loaded: string | undefined;
  #expiry: NodeJS.Timeout | undefined;

  /** A given admin key stands in for the stored one. */
  constructor(keys: Keys, adminKey: string | undefined, log: Log) {
    this.keys = keys;
    this.#givenAdmin = adminKey === undefined ? undefined : adminRecord(adminKey);
    this.#log = log;
    this.refresh = createReloader(() => this.#load(), log);
  }

  async start(): Promise<void> {
    await this.#load();
    this.keys.document.watch(() => void this.refresh());
  }

  /** Resolves to the admin key if there was none until now. */
  async makeFirstAdminKey(): Promise<string | undefined> {
    const secret = this.#givenAdmin ? undefined : await this.keys.makeAdminKey({ replace: false });
    await this.refresh();
    return secret;
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  close(): void {
    clearTimeout(this.#expiry);
  }

  admit(secret: string | undefined, caller: Caller): StoredKey {
    if (!secret)
      throw new Refusal('key-required', 'This gateway needs a key. Ask its owner for one, and pass it as `key`.');
    const key = this.#byHash.get(hashOf(secret));
    if (!key) throw this.#wrongKey(caller);
    const whyInvalid = this.whyInvalid(key);
    if (whyInvalid) throw whyInvalid;
    if (key.origins.length > 0 && !key.origins.includes(caller.origin ?? '')) {
      throw new Refusal('origin-refused', 'This key works only in pages of the origins that it was made for.');
    }
    return key;
  }

  admitAdmin(secret: string | undefined, caller: Caller): void {
    if (caller.scheme === 'http' && isPublicAddress(caller.address)) {
      throw new Refusal(
        'https-required',
        'From the internet, the admin API takes only HTTPS. Use that, or the home network.',
      );
    }
    if (!isAdmin(this.admit(secret, caller))) throw new Refusal('admin-required', 'This takes the admin key.');
  }

  whyInvalid(grant: Grant): Refusal | undefined {
    const key = this.#byHash.get(grant.hash);
    if (!key) return new Refusal('key-revoked', "The key was revoked. Ask the gateway's owner for a new one.");
    return isExpired(key)
      ? new Refusal('key-expired', "The key has expired. Ask the gateway's owner for a new one.")
      : undefined;
  }

  reservedFor(name: string): string | undefined {
    const key = this.#byReservedName.get(name);
    return key && !isExpired(key) ? key.id : undefined;
  }

  mayOwn(keyId: string, name: string): boolean {
    return (this.reservedFor(name) ?? ADMIN_ID) === keyId;
  }

  reservedNames(): string[] {
    return [...this.#byReservedName.keys()].filter((name) => this.reservedFor(name));
  }

  /** Only wrong keys count, and only they are turned away, so nobody can lock a neighbour out. */
  #wrongKey({ address }: Caller): Refusal {
    const minute = Math.floor(Date.now() / 60_000);
    if (minute !== this.#minute || this.#wrongKeys.size >= MAX_WATCHED_ADDRESSES) this.#wrongKeys.clear();
    this.#minute = minute;
    const count = (this.#wrongKeys.get(subscriberOf(address)) ?? 0) + 1;
    this.#wrongKeys.set(subscriberOf(address), count);
    if (count > WRONG_KEYS_PER_MINUTE) {
      return new Refusal(
        'too-many-attempts',
        'Too many wrong keys came from this address. Check the key, and wait a minute.',
      );
    }
    this.#log.warn({ address }, 'wrong key');
    return new Refusal('key-invalid', 'This gateway does not know that key. It may be mistyped, or revoked.');
  }

  async #load(): Promise<void> {
    const stored = (await this.keys.document.read()).keys;
    const text = JSON.stringify(stored);
    if (text === this.#loaded) return;
    this.#loaded = text;
    const keys = this.#givenAdmin ? [this.#givenAdmin, ...stored.filter(({ id }) => id !== ADMIN_ID)] : stored;
    this.#byHash = new Map(keys.map((key) => [key.hash, key]));
    this.#byReservedName = new Map(keys.flatMap((key) => key.reserved.map((name) => [name, key])));
    this.#announceChange();
  }

  #announceChange(): void {
    clearTimeout(this.#expiry);
    let wait = MAX_TIMER_MS;
    for (const key of this.#byHash.values()) {
      if (key.expiresAt && !isExpired(key)) wait = Math.min(wait, Date.parse(key.expiresAt) - Date.now());
    }
    this.#expiry = setTimeout(() => this.#announceChange(), wait).unref();
    for (const listener of this.#listeners) listener();
  }
}
