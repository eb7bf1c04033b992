import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { Document } from './document.ts';
import type { Store } from './store.ts';

/** 32 random bytes in hex, the same for all who use the store. */
export interface SharedSecret {
  value: string;
}

const schema = z.object({ secret: z.string().min(32).optional() });

/** Makes the secret if there is none, and then follows the store. */
export async function openSharedSecret(store: Store, name: string): Promise<SharedSecret> {
  const document = new Document<z.output<typeof schema>>(store, { name, version: 1, schema, empty: {} });
  let { secret: value } = await document.read();
  while (!value) {
    await document.update(({ secret = randomBytes(32).toString('hex') }) => ({ secret }));
    value = (await document.read()).secret;
  }
  const shared = { value };
  // Reading is also what puts the secret back into a Redis that has lost it.
  document.watch(async () => {
    shared.value = (await document.read().catch(() => undefined))?.secret ?? shared.value;
  });
  return shared;
}
