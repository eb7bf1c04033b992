import { z } from 'zod';
import { messageOf } from '../../client-lib/shared/text.ts';
import type { Log } from '../base/log.ts';
import type { Settings } from '../settings/definitions.ts';
import { isThrowaway } from '../settings/resolve.ts';
import { Document, type DocumentFormat } from '../store/document.ts';
import { createReloader } from '../store/reloader.ts';
import type { Store } from '../store/store.ts';
import { policySchema } from './policy.ts';
import type { Registry } from './registry.ts';

const entry = z.object({ name: z.string(), keyId: z.string(), owner: z.string(), policy: policySchema.optional() });
/** By port, since several gateways may share a data folder. The one that wrote last comes first. */
const schema = z.object({ gateways: z.array(z.object({ port: z.int(), names: z.array(entry) })) });

const FORMAT: DocumentFormat<z.output<typeof schema>> = { name: 'names', version: 1, schema, empty: { gateways: [] } };

const MAX_GATEWAYS = 8;
/** A change is written at once, and further ones at most this often. */
const WRITE_EVERY_MS = 1000;

export interface RememberingContext {
  settings: Settings;
  store: Store;
  registry: Registry;
  log: Log;
}

/** Keeps who has which name in the data folder, so that a restart is no more to a tab than a dropped link. */
export class RememberedNames {
  readonly #context: RememberingContext;
  readonly #document: Document<z.output<typeof schema>>;
  readonly #write: () => Promise<void>;
  #port: number | undefined;
  #written = '[]';
  #timer: NodeJS.Timeout | undefined;
  #writtenAt = 0;

  constructor(context: RememberingContext) {
    this.#context = context;
    this.#document = new Document(context.store, FORMAT);
    this.#write = createReloader(() => this.#writeIfChanged(), context.log);
  }

  /** Before anybody can ask for a name. Names that cannot be read are no reason not to start. */
  async restore(): Promise<void> {
    const { settings, registry, log } = this.#context;
    if (settings.port === 0) return;
    const { gateways } = await this.#document.read().catch((error: unknown) => {
      log.warn(messageOf(error));
      return FORMAT.empty;
    });
    const names = gateways.find(({ port }) => port === settings.port)?.names ?? [];
    for (const { name, ...hold } of names)
      registry.holds.set(name, { ...hold, until: Date.now() + settings.nameHold * 1000 });
    this.#written = JSON.stringify(names);
  }

  keep(port: number): void {
    const { settings, registry } = this.#context;
    if (isThrowaway(settings)) return;
    this.#port = port;
    registry.on('change', this.#plan);
    this.#plan();
  }

  /** Before the channels close, which frees their names. */
  async close(): Promise<void> {
    this.#context.registry.off('change', this.#plan);
    clearTimeout(this.#timer);
    await this.#write();
  }

  readonly #plan = (): void => {
    this.#timer ??= setTimeout(
      () => {
        [this.#timer, this.#writtenAt] = [undefined, Date.now()];
        void this.#write();
      },
      Math.max(0, this.#writtenAt + WRITE_EVERY_MS - Date.now()),
    ).unref();
  };

  async #writeIfChanged(): Promise<void> {
    const [{ registry }, port] = [this.#context, this.#port];
    // A Reverse HTTP app may have no token, and could then not come back for its name.
    const tabs = registry.list().filter(({ backend }) => ['websocket', 'long-poll'].includes(backend.transport));
    const names = [
      ...tabs.map(({ name, grant, backend, policy }) => ({ name, keyId: grant.id, owner: backend.owner, policy })),
      ...[...registry.holds.entries()].flatMap(([name, { keyId, owner, policy }]) =>
        keyId && owner ? [{ name, keyId, owner, policy }] : [],
      ),
    ];
    const text = JSON.stringify(names);
    if (port === undefined || text === this.#written) return;
    await this.#document.update(({ gateways }) => ({
      gateways: [{ port, names }, ...gateways.filter((other) => other.port !== port)].slice(0, MAX_GATEWAYS),
    }));
    this.#written = text;
  }
}
