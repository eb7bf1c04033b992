import { Channel } from './channel/channel.ts';
import { type Destination, unreachable } from './channel/connection.ts';
import { startDeadline } from './channel/local-network.ts';
import type { BrowserAccessError } from './errors.ts';
import type { Exchange } from './http/exchange.ts';
import type { Claim, Transport } from './protocol/wire.ts';

export type AppState = 'online' | 'reconnecting' | 'closed';

/** Only an app that waits for its name stands by, so other programs need no case for that. */
export type AnyState = AppState | 'standby';

export interface AppErrorEvent extends Event {
  readonly error: BrowserAccessError;
  readonly message: string;
}

/** A registered name. It emits `statechange` when its state, name or URL changes, and `error`. */
export interface App<State extends AnyState = AppState> extends EventTarget {
  readonly name: string;
  readonly url: string;
  readonly state: State;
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

/** With a list of gateways, an app tries the next after this many seconds without its own. A restart takes fewer. */
const MOVE_AFTER_SECONDS = 10;

/** An app's place on one gateway's channel. */
interface Attachment {
  destination: Destination;
  channel: Channel;
  leave(): void;
  hasEnded?: boolean;
}

class RegisteredApp extends EventTarget implements App<AnyState> {
  name = '';
  url = '';
  state: AnyState = 'reconnecting';
  readonly #terms: AppTerms;
  readonly #settle: (error?: BrowserAccessError) => void;
  readonly #ended: Promise<void>;
  readonly #others: Destination[];
  #end!: () => void;
  #attachment: Attachment;
  /** On another gateway, while its own is away. Whichever registers it first keeps it. */
  #trial: Attachment | undefined;
  #awayTimer: ReturnType<typeof setInterval> | undefined;
  #hasErrorListener = false;

  constructor(
    destination: Destination,
    others: Destination[],
    terms: AppTerms,
    settle: (error?: BrowserAccessError) => void,
  ) {
    super();
    this.#terms = terms;
    this.#settle = settle;
    this.#others = others;
    this.#ended = new Promise((resolve) => {
      this.#end = resolve;
    });
    this.#attachment = this.#attachTo(destination);
  }

  get transport(): Transport | undefined {
    return this.state === 'online' ? this.#attachment.channel.transport : undefined;
  }

  close(): Promise<void> {
    if (this.state !== 'closed') {
      this.#change('closed');
      this.#attachment.leave();
    }
    return this.#ended;
  }

  override addEventListener(type: string, listener: unknown, options?: boolean | AddEventListenerOptions): void {
    if (type === 'error') this.#hasErrorListener = true;
    super.addEventListener(type, listener as EventListener, options);
  }

  #attachTo(destination: Destination): Attachment {
    const { claim, needs = [], handle } = this.#terms;
    const attachment: Attachment = { destination, channel: Channel.to(destination), leave() {} };
    // The channel may refuse at once, before the first attachment is known here.
    const isOwn = (): boolean => attachment === this.#attachment || this.url === '';
    attachment.leave = attachment.channel.add({
      handle,
      needs,
      // After the gateway restarts, the app asks for the name it had.
      claim: () => (this.name && !claim.path ? { ...claim, name: this.name } : claim),
      report: (error) => this.#report(error),
      onRegistered: (state, name, url) => {
        if (attachment === this.#trial) this.#moveTo(attachment);
        if (isOwn()) this.#onRegistered(state, name, url);
      },
      onOffline: () => isOwn() && this.#change('reconnecting'),
      hasBeenOnline: () => this.url !== '' && isOwn(),
      onEnd: (error) => {
        attachment.hasEnded = true;
        if (attachment === this.#trial) this.#trial = undefined;
        if (!isOwn()) return;
        if (error && this.url && this.state !== 'closed') this.#report(error);
        this.#change('closed');
        this.#settle(error);
        this.#end();
      },
    });
    return attachment;
  }

  #onRegistered(state: AnyState, name: string, url: string): void {
    const wanted = this.name || this.#terms.claim.name?.toLowerCase();
    // Others have been given the URL, and their requests now go elsewhere.
    if (wanted && wanted !== name && this.state !== 'closed')
      console.warn(`BrowserAccess: "${wanted}" is taken, so this app is "${name}", at ${url}`);
    this.#change(state, name, url);
    this.#settle();
  }

  #moveTo(attachment: Attachment): void {
    const left = this.#attachment;
    [this.#attachment, this.#trial] = [attachment, undefined];
    this.#others.splice(this.#others.indexOf(attachment.destination), 1, left.destination);
    left.leave();
    console.warn(
      `BrowserAccess: ${left.destination.gateway} stays away, so this app moves to ${attachment.destination.gateway}`,
    );
  }

  /** It counts ticks, not time, so that a page which was frozen first gets to try its own gateway. */
  #watchAbsence(): void {
    clearInterval(this.#awayTimer);
    this.#trial?.leave();
    this.#trial = undefined;
    if (this.state !== 'reconnecting' || this.#others.length === 0) return;
    let seconds = 0;
    this.#awayTimer = setInterval(() => {
      if (++seconds < MOVE_AFTER_SECONDS || this.#trial) return;
      const next = this.#others.shift() as Destination;
      this.#others.push(next);
      const trial = this.#attachTo(next);
      // One that was refused at once has already ended.
      if (!trial.hasEnded) this.#trial = trial;
    }, 1000);
  }

  #change(state: AnyState, name = this.name, url = this.url): void {
    if (this.state === 'closed' || (state === this.state && url === this.url)) return;
    Object.assign(this, { state, name, url });
    this.#watchAbsence();
    this.dispatchEvent(new Event('statechange'));
  }

  #report(error: BrowserAccessError): void {
    if (!this.#hasErrorListener) console.error(error);
    this.dispatchEvent(Object.assign(new Event('error'), { error, message: error.message }));
  }
}

export function register(
  destination: Destination,
  terms: AppTerms,
  others: Destination[] = [],
): Promise<App<AnyState>> {
  return new Promise((resolve, reject) => {
    const cancelDeadline = startDeadline(REGISTER_TIMEOUT_MS, destination.gateway, () => {
      reject(unreachable(destination.gateway));
      void app.close();
    });
    const app: App<AnyState> = new RegisteredApp(destination, others, terms, (error) => {
      cancelDeadline();
      if (error) reject(error);
      else resolve(app);
    });
  });
}
