import { BrowserAccessError } from '../errors.ts';
import {
  BYE_PATH,
  type Bytes,
  type Dismissal,
  type Link,
  PROTOCOL_VERSION,
  type Transport,
  type Welcome,
} from '../protocol/wire.ts';
import { backoffMs } from '../shared/backoff.ts';
import { Attempt } from './attempt.ts';
import { isLocalNetworkDenied } from './local-network.ts';

export interface Destination {
  gateway: string;
  key: string | undefined;
  transport: Transport | 'auto';
}

export interface ConnectionListener {
  /** The last batch received, if there is a channel to resume. */
  resumePoint(): number | undefined;
  onUp(welcome: Welcome, link: Link): void;
  onBatch(batch: Bytes): void;
  onDown(dismissal?: Dismissal): void;
  /** There will be no further attempt. */
  onFailure(error: BrowserAccessError): void;
}

const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 4000;
const QUICK_WELCOME_MS = 3000;
const SLOW_WELCOME_MS = 12_000;
/** A link that dies sooner than this without carrying anything counts as a failed attempt. */
const PROVEN_AFTER_MS = 1000;

const newSecret = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join('');

/** Keeps a link to the gateway up: picks the transport, and tries again with backoff. */
export class Connection {
  readonly #destination: Destination;
  readonly #listener: ConnectionListener;
  readonly #transports: Transport[];
  #secret = newSecret();
  #attempt: Attempt | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #node: string | undefined;
  #attempts = 0;
  #failures = 0;
  #everUp = false;

  constructor(destination: Destination, listener: ConnectionListener) {
    this.#destination = destination;
    this.#listener = listener;
    this.#transports = destination.transport === 'auto' ? ['websocket', 'long-poll'] : [destination.transport];
  }

  /** Connects now, unless a link is up or on its way. */
  start(): void {
    clearTimeout(this.#retry);
    if (!this.#attempt) this.#dial(0);
  }

  stop(): void {
    clearTimeout(this.#retry);
    this.#attempt?.close();
    this.#attempt = undefined;
  }

  /** Frees the channel's names by a request that needs no link and outlives the page. */
  sayBye(): void {
    const url = `${this.#destination.gateway}${BYE_PATH}?received=${this.#listener.resumePoint() ?? ''}`;
    // Workers and Node have no beacon.
    if (globalThis.navigator?.sendBeacon?.(url, this.#secret)) return;
    const signal = AbortSignal.timeout(QUICK_WELCOME_MS);
    fetch(url, { method: 'POST', body: this.#secret, mode: 'no-cors', signal }).catch(() => {
      // The gateway frees the names by itself a little later.
    });
  }

  /** Gives the channel up. A later `start` opens a new one. */
  leave(): void {
    this.sayBye();
    this.stop();
    // A page that comes back must not lose its new channel to this request.
    this.#secret = newSecret();
  }

  #dial(choice: number): void {
    const { gateway, key } = this.#destination;
    const isLastChoice = choice === this.#transports.length - 1;
    const timeoutMs = isLastChoice && !this.#everUp ? Infinity : QUICK_WELCOME_MS + this.#failures * 500;
    let provenAt = Infinity;
    this.#attempt = new Attempt({
      gateway,
      transport: this.#transports[choice] as Transport,
      hello: {
        type: 'hello',
        version: PROTOCOL_VERSION,
        channel: this.#secret,
        attempt: ++this.#attempts,
        key,
        node: this.#node,
        received: this.#listener.resumePoint(),
      },
      welcomeTimeoutMs: Math.min(timeoutMs, SLOW_WELCOME_MS),
      mayNeedPermission: !this.#everUp,
      onWelcome: (welcome, link) => {
        this.#everUp = true;
        this.#node = welcome.node;
        provenAt = Date.now() + PROVEN_AFTER_MS;
        this.#listener.onUp(welcome, link);
      },
      onBatch: (batch) => {
        provenAt = 0;
        this.#listener.onBatch(batch);
      },
      onEnd: (dismissal) => {
        const proven = Date.now() >= provenAt;
        if (proven && !dismissal) this.#failures = -1;
        this.#recover(dismissal, proven || isLastChoice ? undefined : choice + 1);
      },
    });
  }

  #recover(dismissal: Dismissal | undefined, nextChoice: number | undefined): void {
    this.#attempt = undefined;
    if (dismissal && !(dismissal.retry && this.#everUp)) {
      this.#listener.onFailure(new BrowserAccessError(dismissal.code, dismissal.message));
    } else if (nextChoice === undefined && !this.#everUp) {
      const { gateway } = this.#destination;
      void isLocalNetworkDenied(gateway).then((isDenied) => {
        this.#listener.onFailure(isDenied ? denied(gateway) : unreachable(gateway));
      });
    } else {
      // Planned first, because the listener may call `stop`.
      if (nextChoice !== undefined && !dismissal) this.#dial(nextChoice);
      else this.#planRetry();
      this.#listener.onDown(dismissal);
    }
  }

  #planRetry(): void {
    if (++this.#failures === 0) this.#dial(0);
    else this.#retry = setTimeout(() => this.#dial(0), backoffMs(this.#failures, FIRST_RETRY_MS, MAX_RETRY_MS));
  }
}

const denied = (gateway: string): BrowserAccessError =>
  new BrowserAccessError(
    'unreachable',
    `This page is denied local network access, which it needs if ${gateway} is on this computer or its network. ` +
      "Allow that in the browser's site settings, and check that the gateway runs.",
  );

export const unreachable = (gateway: string): BrowserAccessError =>
  new BrowserAccessError(
    'unreachable',
    `No gateway answers at ${gateway}. Check that it runs, and that the browser lets this page reach it ` +
      '(mixed content, local network access, Content-Security-Policy).',
  );
