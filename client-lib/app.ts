import { Channel } from './channel/channel.ts';
import { type Destination, unreachable } from './channel/connection.ts';
import { startDeadline } from './channel/local-network.ts';
import type { BrowserAccessError } from './errors.ts';
import type { Exchange } from './http/exchange.ts';
import type { Claim, Transport } from './protocol/wire.ts';

export type AppState = 'online' | 'reconnecting' | 'closed';

export interface AppErrorEvent extends Event {
  readonly error: BrowserAccessError;
  readonly message: string;
}

/** A registered name. It emits `statechange` when its state, name or URL changes, and `error`. */
export interface App extends EventTarget {
  readonly name: string;
  readonly url: string;
  readonly state: AppState;
  /** What carries the channel, while there is one. */
  readonly transport: Transport | undefined;
  /** Frees the name. Requests in flight get a moment to finish. */
  close(): Promise<void>;
  addEventListener(type: 'error', listener: (event: AppErrorEvent) => void, options?: AddEventListenerOptions): void;
  addEventListener(...parameters: Parameters<EventTarget['addEventListener']>): void;
}

export interface AppTerms {
  claim: Claim;
  needs?: readonly string[];
  handle(exchange: Exchange): void;
}

/** Longer than a new channel takes to fail, so this only ends the wait on one that is reconnecting. */
const REGISTER_TIMEOUT_MS = 20_000;

class RegisteredApp extends EventTarget implements App {
  name = '';
  url = '';
  state: AppState = 'reconnecting';
  readonly #channel: Channel;
  readonly #ended: Promise<void>;
  #remove!: () => void;
  #hasErrorListener = false;

  constructor(channel: Channel, { claim, needs = [], handle }: AppTerms, settle: (error?: BrowserAccessError) => void) {
    super();
    this.#channel = channel;
    this.#ended = new Promise((resolve) => {
      this.#remove = channel.add({
        handle,
        needs,
        // After the gateway restarts, the app asks for the name it had.
        claim: () => (this.name && !claim.path ? { name: this.name } : claim),
        report: (error) => this.#report(error),
        onRegistered: (name, url) => {
          this.#change('online', name, url);
          settle();
        },
        onOffline: () => this.#change('reconnecting'),
        hasBeenOnline: () => this.url !== '',
        onEnd: (error) => {
          if (error && this.url && this.state !== 'closed') this.#report(error);
          this.#change('closed');
          settle(error);
          resolve();
        },
      });
    });
  }

  get transport(): Transport | undefined {
    return this.state === 'online' ? this.#channel.transport : undefined;
  }

  close(): Promise<void> {
    if (this.state !== 'closed') {
      this.#change('closed');
      this.#remove();
    }
    return this.#ended;
  }

  override addEventListener(type: string, listener: unknown, options?: boolean | AddEventListenerOptions): void {
    if (type === 'error') this.#hasErrorListener = true;
    super.addEventListener(type, listener as EventListener, options);
  }

  #change(state: AppState, name = this.name, url = this.url): void {
    if (this.state === 'closed' || (state === this.state && url === this.url)) return;
    Object.assign(this, { state, name, url });
    this.dispatchEvent(new Event('statechange'));
  }

  #report(error: BrowserAccessError): void {
    if (!this.#hasErrorListener) console.error(error);
    this.dispatchEvent(Object.assign(new Event('error'), { error, message: error.message }));
  }
}

export function register(destination: Destination, terms: AppTerms): Promise<App> {
  return new Promise((resolve, reject) => {
    const cancelDeadline = startDeadline(REGISTER_TIMEOUT_MS, destination.gateway, () => {
      reject(unreachable(destination.gateway));
      void app.close();
    });
    const app: App = new RegisteredApp(Channel.to(destination), terms, (error) => {
      cancelDeadline();
      if (error) reject(error);
      else resolve(app);
    });
  });
}
