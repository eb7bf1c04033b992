import { type AnyState, type App, type AppTerms, register } from '../app.ts';
import { Channel } from '../channel/channel.ts';
import type { Destination } from '../channel/connection.ts';
import { type ConnectOptions, destinationsOf, onFirstGateway } from '../channel/destinations.ts';
import { BrowserAccessError } from '../errors.ts';
import type { Claim } from '../protocol/wire.ts';
import { checkName } from '../serve.ts';
import { encodePath } from '../shared/paths.ts';
import { checkHandler, type Handler, runClassicHandler } from './handler.ts';
import type { Service } from './service.ts';

interface Entry {
  handler: Handler;
  app: Promise<App<AnyState>>;
}

function nameKey(name: string): string {
  checkName(name);
  return name.toLowerCase();
}

/** A page's applications and path handlers on one gateway, kept by the name or path that the page asked for. */
export class GatewayService implements Service {
  /** The one that connected comes first. */
  readonly #destinations: Destination[];
  readonly #channel: Channel;
  readonly #release: () => void;
  readonly #entries = new Map<string, Entry>();

  static async connect(options: ConnectOptions): Promise<GatewayService> {
    return onFirstGateway(destinationsOf(options), async (destination, others) => {
      const channel = Channel.to(destination);
      return new GatewayService([destination, ...others], channel, await channel.hold());
    });
  }

  private constructor(destinations: Destination[], channel: Channel, release: () => void) {
    this.#destinations = destinations;
    this.#channel = channel;
    this.#release = release;
  }

  get connected(): boolean {
    return this.#channel.transport !== undefined;
  }

  registerApplication(name: string, handler: Handler): Promise<string> {
    return this.#register(nameKey(name), { name }, handler);
  }

  unregisterApplication(name: string): Promise<boolean> {
    return this.#unregister(nameKey(name));
  }

  async registerPathHandler(path: string, handler: Handler): Promise<string | null> {
    try {
      return await this.#register(encodePath(path), { path: encodePath(path) }, handler);
    } catch (error) {
      if (error instanceof BrowserAccessError && error.code === 'path-taken') return null;
      throw error;
    }
  }

  unregisterPathHandler(path: string): Promise<boolean> {
    return this.#unregister(encodePath(path));
  }

  async close(): Promise<void> {
    await Promise.all([...this.#entries.keys()].map((key) => this.#unregister(key)));
    this.#release();
  }

  /** Registering again what the page already has replaces the handler and keeps the URL. */
  async #register(key: string, claim: Claim, handler: Handler): Promise<string> {
    checkHandler(handler);
    const entry: Entry = this.#entries.get(key) ?? {
      handler,
      app: this.#start({ claim, handle: (exchange) => runClassicHandler(entry.handler, exchange) }),
    };
    entry.handler = handler;
    this.#entries.set(key, entry);
    const forget = (): void => {
      if (this.#entries.get(key) === entry) this.#entries.delete(key);
    };
    try {
      const app = await entry.app;
      app.addEventListener('statechange', () => app.state === 'closed' && forget());
      return app.url;
    } catch (error) {
      forget();
      throw error;
    }
  }

  /** While the gateway that connected is away, the others are tried before it. */
  #start(terms: AppTerms): Promise<App<AnyState>> {
    const [own, ...others] = this.#destinations as [Destination, ...Destination[]];
    if (this.connected) return register(own, terms, others);
    return onFirstGateway([...others, own], (destination, rest) => register(destination, terms, rest));
  }

  async #unregister(key: string): Promise<boolean> {
    const entry = this.#entries.get(key);
    this.#entries.delete(key);
    const app = await entry?.app.catch(() => undefined);
    await app?.close();
    return app !== undefined;
  }
}
