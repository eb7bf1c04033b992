import { type Claim, type GatewayMessage, ProtocolError } from '../../../client-lib/protocol/wire.ts';
import type { Grant } from '../../access/access.ts';
import { Refusal } from '../../base/errors.ts';
import type { App, Backend } from '../../registry/app.ts';
import { variableOf } from '../../settings/definitions.ts';
import type { BackendContext } from '../context.ts';

export interface AppChannel extends Backend {
  readonly grant: Grant;
  tell(message: GatewayMessage): void;
  fail(error: unknown): void;
}

/** Requests that are still being decided may exceed the limit on apps by this much before it is a flood. */
const MAX_PENDING = 4096;

const refused = (app: number, { code, message, retry }: Refusal): GatewayMessage => ({
  type: 'refused',
  app,
  code,
  message,
  retry,
});

/** The apps of one channel. A tab's requests are decided one after the other, in the order that it made them. */
export class ChannelApps {
  readonly #apps = new Map<number, App>();
  readonly #channel: AppChannel;
  readonly #context: BackendContext;
  #queue: Promise<void> = Promise.resolve();
  #pending = 0;
  #closed = false;

  constructor(channel: AppChannel, context: BackendContext) {
    this.#channel = channel;
    this.#context = context;
  }

  register(id: number, claim: Claim): void {
    this.#enqueue(id, async () => {
      const { registry, settings, log } = this.#context;
      if (this.#apps.has(id)) throw new ProtocolError(`app ${id} is registered twice`);
      if (this.#apps.size >= settings.maxAppsPerChannel) {
        const limit = `${settings.maxAppsPerChannel} apps (${variableOf('maxAppsPerChannel')})`;
        throw new Refusal('too-many-apps', `A channel may have ${limit}. Close one first.`);
      }
      const app = await registry.claim(claim, { id, backend: this.#channel, grant: this.#channel.grant });
      if (this.#closed) return registry.release(app);
      this.#apps.set(id, app);
      this.#announce(app);
      log.info({ app: app.name, address: this.#channel.caller.address }, 'app registered');
    });
  }

  unregister(id: number): void {
    this.#enqueue(id, () => this.#remove(id, { type: 'unregistered', app: id }));
  }

  evict({ id }: App, reason: Refusal): void {
    this.#remove(id, refused(id, reason));
  }

  /** The channel has lost its link, or has got one again. */
  noteLink(): void {
    for (const app of this.#apps.values()) this.#context.registry.noteLink(app);
  }

  /** Tells the tab its URLs. */
  announceAll(): void {
    for (const app of this.#apps.values()) this.#announce(app);
  }

  close(): void {
    this.#closed = true;
    for (const id of this.#apps.keys()) this.#remove(id);
  }

  #announce({ id, name }: App): void {
    const url = this.#context.urls.urlOf(name, this.#channel.caller);
    this.#channel.tell({ type: 'registered', app: id, name, url });
  }

  #remove(id: number, message?: GatewayMessage): void {
    const app = this.#apps.get(id);
    this.#apps.delete(id);
    if (app) {
      this.#context.registry.release(app);
      this.#context.log.info({ app: app.name }, 'app closed');
    }
    if (message) this.#channel.tell(message);
  }

  #enqueue(id: number, decide: () => void | Promise<void>): void {
    if (++this.#pending > MAX_PENDING)
      throw new ProtocolError('it sends control messages faster than they are answered');
    this.#queue = this.#queue.then(async () => {
      try {
        if (!this.#closed) await decide();
      } catch (error) {
        if (error instanceof Refusal) this.#channel.tell(refused(id, error));
        else this.#channel.fail(error);
      }
      this.#pending--;
    });
  }
}
