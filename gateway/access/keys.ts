import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import type { KeyListing } from '../base/admin-api.ts';
import { Refusal } from '../base/errors.ts';
import { Document, type DocumentFormat } from '../store/document.ts';
import type { Store } from '../store/store.ts';
import type { KeyTerms } from './key-terms.ts';

const storedKey = z.object({
  id: z.string(),
  hash: z.string(),
  label: z.string(),
  names: z.array(z.string()),
  origins: z.array(z.string()),
  reserved: z.array(z.string()),
  maxApps: z.int().optional(),
  createdAt: z.iso.datetime(),
  expiresAt: z.iso.datetime().optional(),
});

export type StoredKey = z.output<typeof storedKey>;

export const ADMIN_ID = 'admin';
/** A second admin key that lasts for a minute, which `browseraccess doctor` makes for itself. */
const DOCTOR_ID = 'doctor';

/** For this long an expired key is still listed, and its holder is told why it fails. */
const KEEP_EXPIRED_MS = 7 * 24 * 3600 * 1000;

export const isAdmin = ({ id }: KeyListing): boolean => id === ADMIN_ID || id === DOCTOR_ID;

export const KEYS_FORMAT: DocumentFormat<{ keys: StoredKey[] }> = {
  name: 'keys',
  version: 1,
  schema: z.object({ keys: z.array(storedKey) }),
  empty: { keys: [] },
};

/** A generated key has 192 random bits, so a fast hash is enough. */
export const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');
export const isExpired = ({ expiresAt }: KeyListing): boolean =>
  expiresAt !== undefined && Date.parse(expiresAt) <= Date.now();

const newSecret = (): string => `ba_${randomBytes(24).toString('base64url')}`;
const listing = ({ hash: _, ...key }: StoredKey): KeyListing => key;

export function adminRecord(secret: string): StoredKey {
  const createdAt = new Date().toISOString();
  return { id: ADMIN_ID, hash: hashOf(secret), label: 'Admin', names: [], origins: [], reserved: [], createdAt };
}

/** The stored keys. A key's secret is returned once, when it is made, and only its hash is kept. */
export class Keys {
  readonly document: Document<{ keys: StoredKey[] }>;

  constructor(store: Store) {
    this.document = new Document(store, KEYS_FORMAT);
  }

  async list(): Promise<KeyListing[]> {
    return (await this.document.read()).keys.filter((key) => !isAdmin(key)).map(listing);
  }

  async create({ lifetime, ...terms }: KeyTerms): Promise<KeyListing & { key: string }> {
    const secret = newSecret();
    const created: StoredKey = {
      id: randomBytes(4).toString('hex'),
      hash: hashOf(secret),
      ...terms,
      createdAt: new Date().toISOString(),
      expiresAt: lifetime === undefined ? undefined : new Date(Date.now() + lifetime * 1000).toISOString(),
    };
    await this.document.update(({ keys }) => {
      for (const other of keys.filter((key) => !isExpired(key))) {
        const clash = other.reserved.find((name) => terms.reserved.includes(name));
        if (clash) throw new Refusal('name-taken', `The name "${clash}" is reserved for key ${other.id}.`);
      }
      const isKept = ({ expiresAt }: StoredKey): boolean =>
        !expiresAt || Date.parse(expiresAt) > Date.now() - KEEP_EXPIRED_MS;
      return { keys: [...keys.filter(isKept), created] };
    });
    return { ...listing(created), key: secret };
  }

  revoke(id: string): Promise<void> {
    return this.document.update(({ keys }) => {
      if (id === ADMIN_ID)
        throw new Refusal('invalid-argument', 'Replace the admin key with "browseraccess key reset-admin".');
      if (!keys.some((key) => key.id === id)) throw new Refusal('not-found', 'No key has that id.');
      return { keys: keys.filter((key) => key.id !== id) };
    });
  }

  async makeDoctorKey(): Promise<string> {
    const secret = newSecret();
    const key = { ...adminRecord(secret), id: DOCTOR_ID, expiresAt: new Date(Date.now() + 60_000).toISOString() };
    await this.document.update(({ keys }) => ({ keys: [...keys.filter(({ id }) => id !== DOCTOR_ID), key] }));
    return secret;
  }

  /** Resolves to the new admin key, or to `undefined` if there is one and it was not to be replaced. */
  async makeAdminKey({ replace }: { replace: boolean }): Promise<string | undefined> {
    const keeps = (keys: StoredKey[]): boolean => !replace && keys.some(({ id }) => id === ADMIN_ID);
    // Reading first lets the gateway start on a disk that has become read-only.
    if (keeps((await this.document.read()).keys)) return undefined;
    let secret: string | undefined;
    await this.document.update(({ keys }) => {
      secret = keeps(keys) ? undefined : newSecret();
      return { keys: secret ? [adminRecord(secret), ...keys.filter(({ id }) => id !== ADMIN_ID)] : keys };
    });
    return secret;
  }
}
