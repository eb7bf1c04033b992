import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Access } from '../access/access.ts';
import { Refusal } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { policySchema } from '../registry/policy.ts';
import { Document, type DocumentFormat } from '../store/document.ts';
import { createReloader } from '../store/reloader.ts';
import type { Store } from '../store/store.ts';
import { keepTerms } from './terms.ts';

/** Without terms it keeps no more, and stays until it is empty. */
const box = z.object({
  name: z.string().regex(/^[a-z\d-]+$/),
  keyId: z.string().regex(/^\w+$/),
  terms: keepTerms.optional(),
  /** Of the key's last app under the name. It holds for as long as there is none. */
  policy: policySchema.optional(),
});

/** What is kept for one name and one key. Another key that later has the name gets a box of its own. */
export type Box = z.output<typeof box>;

export const KEEPING_FORMAT: DocumentFormat<{ boxes: Box[] }> = {
  name: 'keeping',
  version: 1,
  schema: z.object({ boxes: z.array(box) }),
  empty: { boxes: [] },
};

const MAX_BOXES = 1000;

export const idOf = ({ name, keyId }: Pick<Box, 'name' | 'keyId'>): string => `${name}.${keyId}`;

/** Which names are kept, for whom and how, as the store has it. */
export class Boxes {
  all: Box[] = [];
  readonly refresh: () => Promise<void>;
  readonly #document: Document<{ boxes: Box[] }>;
  readonly #access: Access;
  #byName = new Map<string, Box[]>();

  constructor(store: Store, access: Access, log: Log) {
    this.#document = new Document(store, KEEPING_FORMAT);
    this.#access = access;
    this.refresh = createReloader(() => this.#load(), log);
  }

  async start(): Promise<void> {
    await this.#load();
    this.#document.watch(() => void this.refresh());
  }

  named(name: string): Box[] {
    return this.#byName.get(name) ?? [];
  }

  /** The box that requests to a name go to now. */
  keeping(name: string): Box | undefined {
    return this.#byName.get(name)?.find(({ keyId, terms }) => terms && this.#access.mayOwn(keyId, name));
  }

  checkMayKeep(name: string, keyId: string): void {
    if (this.#access.mayOwn(keyId, name)) return;
    throw new Refusal(
      'keep-refused',
      `Requests are kept only for a name that the key has reserved. Ask for: browseraccess key create --reserved ${name}`,
    );
  }

  /** Changes the fields that are given. With `terms: undefined`, keeping stops. */
  async set(name: string, keyId: string, change: Pick<Box, 'terms' | 'policy'>): Promise<void> {
    if (change.terms) this.checkMayKeep(name, keyId);
    const isOwn = (other: Box): boolean => other.name === name && other.keyId === keyId;
    if ('terms' in change) await this.refresh();
    const before = this.named(name).find(isOwn);
    if (before ? isDeepStrictEqual(before, JSON.parse(JSON.stringify({ ...before, ...change }))) : !change.terms)
      return;
    await this.#update((boxes) => {
      const others = boxes.filter((other) => !isOwn(other));
      if (others.length >= MAX_BOXES)
        throw new Refusal('keep-refused', `Requests are kept for ${MAX_BOXES} names already. Stop some.`);
      return [...others, { ...boxes.find(isOwn), name, keyId, ...change }];
    });
  }

  /** Unless it has begun keeping again meanwhile. */
  forget(empty: Box): Promise<void> {
    return this.#update((boxes) =>
      boxes.filter((other) => idOf(other) !== idOf(empty) || JSON.stringify(other) !== JSON.stringify(empty)),
    );
  }

  async #update(change: (boxes: Box[]) => Box[]): Promise<void> {
    await this.#document.update(({ boxes }) => ({ boxes: change(boxes) }));
    await this.refresh();
  }

  async #load(): Promise<void> {
    const { boxes } = await this.#document.read();
    if (boxes === this.all) return;
    this.all = boxes;
    this.#byName = new Map();
    for (const one of boxes) this.#byName.set(one.name, [one, ...this.named(one.name)]);
  }
}
