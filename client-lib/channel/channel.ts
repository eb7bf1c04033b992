import { BrowserAccessError } from '../errors.ts';
import { Exchange, type ExchangeHandler } from '../http/exchange.ts';
import { Multiplexer } from '../protocol/multiplexer.ts';
import type {
  Bytes,
  Claim,
  Dismissal,
  GatewayMessage,
  Link,
  TabMessage,
  Transport,
  Welcome,
} from '../protocol/wire.ts';
import { Connection, type ConnectionListener, type Destination } from './connection.ts';
import { defer } from './defer.ts';
import { watchPage } from './page-lifecycle.ts';

/** What a channel knows of an app. */
export interface ChannelApp extends ExchangeHandler {
  /** The gateway's features that its options rely on. */
  readonly needs: readonly string[];
  claim(): Claim;
  hasBeenOnline(): boolean;
  onRegistered(state: 'online' | 'standby', name: string, url: string): void;
  onOffline(): void;
  /** The app is gone: by an error, or because it was removed. */
  onEnd(error?: BrowserAccessError): void;
}

const REGISTER_RETRY_MS = 1000;
const channels = new Map<string, Channel>();

/** The page's one channel to a destination. It lasts for as long as it has apps or open streams. */
export class Channel implements ConnectionListener {
  transport: Transport | undefined;
  readonly #id: string;
  readonly #connection: Connection;
  readonly #apps = new Map<number, ChannelApp>();
  readonly #leaving = new Set<number>();
  readonly #ended = new AbortController();
  #multiplexer: Multiplexer | undefined;
  #features: readonly string[] = [];
  #lastId = 0;
  #holders = 0;
  readonly #waitingHolders: ((error?: BrowserAccessError) => void)[] = [];

  static to(destination: Destination): Channel {
    const id = JSON.stringify([destination.gateway, destination.key, destination.transport]);
    return channels.get(id) ?? new Channel(id, destination);
  }

  private constructor(id: string, destination: Destination) {
    this.#id = id;
    channels.set(id, this);
    this.#connection = new Connection(destination, this);
    this.#connection.start();
    watchPage(
      {
        onClosing: () => this.#connection.sayBye(),
        onHide: () => this.#hide(),
        onWake: () => this.#connection.start(),
      },
      this.#ended.signal,
    );
  }

  /** Returns the function that removes the app again. */
  add(app: ChannelApp): () => void {
    const id = ++this.#lastId;
    this.#apps.set(id, app);
    if (this.#multiplexer) this.#register(id);
    return () => {
      this.#send({ type: 'unregister', app: id });
      if (this.transport) this.#leaving.add(id);
      else this.#drop(id);
    };
  }

  /** Keeps the channel open though it has no app. Resolves, once it is up, to the function that lets go. */
  async hold(): Promise<() => void> {
    this.#holders++;
    const error = this.transport ? undefined : await new Promise((settle) => this.#waitingHolders.push(settle));
    if (error) throw error;
    return () => {
      this.#holders--;
      this.#endIfUnused();
    };
  }

  resumePoint(): number | undefined {
    return this.#multiplexer?.sequencer.received;
  }

  onUp({ received, limits, features = [] }: Welcome, link: Link): void {
    this.#features = features;
    this.transport = link.transport;
    for (const settle of this.#waitingHolders.splice(0)) settle();
    if (received !== undefined && this.#multiplexer) {
      this.#multiplexer.attach(link, received);
      for (const id of this.#apps.keys()) {
        const error = this.#tooOldFor(id);
        if (!error) continue;
        this.#send({ type: 'unregister', app: id });
        this.#drop(id, error);
      }
      return;
    }
    this.#forgetStreams();
    this.#multiplexer = new Multiplexer({
      maxFrameBytes: limits.frameBytes,
      defer: (flush) => this.#planFlush(flush),
      accept: (stream) => new Exchange(stream, limits, this.#apps),
      onControl: (message) => this.#onMessage(message as GatewayMessage),
      onIdle: () => this.#onIdle(),
    });
    this.#multiplexer.attach(link, 0);
    for (const id of this.#apps.keys()) this.#register(id);
  }

  onBatch(batch: Bytes): void {
    this.#multiplexer?.receive(batch);
  }

  onDown(dismissal?: Dismissal): void {
    this.transport = undefined;
    if (dismissal?.code === 'protocol-error') {
      this.#forgetStreams();
      const error = new BrowserAccessError(dismissal.code, dismissal.message);
      for (const app of this.#apps.values()) app.report(error);
    }
    for (const id of this.#leaving) this.#drop(id);
    for (const app of this.#apps.values()) app.onOffline();
    this.#endIfUnused();
  }

  onFailure(error: BrowserAccessError): void {
    this.#end();
    for (const settle of this.#waitingHolders.splice(0)) settle(error);
    for (const id of this.#apps.keys()) this.#drop(id, error);
  }

  #send(message: TabMessage): void {
    this.#multiplexer?.sendControl(message);
  }

  #register(id: number): void {
    const [app, error] = [this.#apps.get(id), this.#tooOldFor(id)];
    if (error) this.#drop(id, error);
    else if (app) this.#send({ type: 'register', app: id, ...app.claim() });
  }

  /** A gateway ignores what it does not know, and would serve the app without one of its options. */
  #tooOldFor(id: number): BrowserAccessError | undefined {
    const missing = this.#apps.get(id)?.needs.find((feature) => !this.#features.includes(feature));
    if (missing === undefined) return undefined;
    const message = `The gateway, or a node of its cluster, is too old for "${missing}". Update it, or leave that option out.`;
    return new BrowserAccessError('gateway-too-old', message);
  }

  #onMessage(message: GatewayMessage): void {
    if (message.type === 'registered' || message.type === 'standby')
      this.#apps
        .get(message.app)
        ?.onRegistered(message.type === 'standby' ? 'standby' : 'online', message.name, message.url);
    else if (message.type === 'unregistered') this.#drop(message.app);
    else if (message.type === 'refused') this.#onRefused(message);
  }

  /** An app that has been online asks again if the gateway cannot give out names, or gave its name to a standby. A new one fails at once. */
  #onRefused({ app: id, code, message, retry }: GatewayMessage & { type: 'refused' }): void {
    const [app, multiplexer] = [this.#apps.get(id), this.#multiplexer];
    if (!retry || !app?.hasBeenOnline()) {
      this.#drop(id, new BrowserAccessError(code, message));
      return;
    }
    app.onOffline();
    setTimeout(
      () => this.#multiplexer === multiplexer && this.#register(id),
      code === 'name-taken' ? 0 : REGISTER_RETRY_MS,
    );
  }

  #drop(id: number, error?: BrowserAccessError): void {
    const app = this.#apps.get(id);
    this.#apps.delete(id);
    this.#leaving.delete(id);
    app?.onEnd(error);
    this.#endIfUnused();
  }

  /**
   * With no request left to answer there is nothing more to batch, so the replies need not wait for the next turn.
   * `#onIdle` would send them as early, but only this spares the message that `defer` posts, some 7% of a lone request.
   */
  #planFlush(flush: () => void): void {
    void Promise.resolve().then(() => (this.#multiplexer?.streamCount ? defer(flush) : flush()));
  }

  #onIdle(): void {
    // A reply that is a stream ends only after its flush was put off to the next turn.
    void Promise.resolve().then(() => {
      if (this.#multiplexer?.streamCount === 0) this.#multiplexer.sequencer.flush();
    });
    this.#endIfUnused();
  }

  #hide(): void {
    // On a WebSocket this gets there before the request that `leave` makes, and so before a reloaded page does.
    this.#send({ type: 'bye', received: this.resumePoint() });
    this.#multiplexer?.sequencer.flush();
    this.#connection.leave();
    this.#forgetStreams();
    this.onDown();
  }

  #endIfUnused(): void {
    if (this.#apps.size + this.#holders > 0 || this.#ended.signal.aborted) return;
    if (!this.transport) {
      this.#connection.leave();
      this.#end();
    } else if (this.#multiplexer?.streamCount === 0 && channels.get(this.#id) === this) {
      // The bye queues behind the last replies. The gateway then dismisses the channel, which ends it here.
      channels.delete(this.#id);
      this.#send({ type: 'bye' });
    }
  }

  #end(): void {
    if (channels.get(this.#id) === this) channels.delete(this.#id);
    this.#ended.abort();
    this.transport = undefined;
    this.#connection.stop();
    this.#forgetStreams();
  }

  #forgetStreams(): void {
    const multiplexer = this.#multiplexer;
    this.#multiplexer = undefined;
    multiplexer?.abort('channel-lost');
  }
}
