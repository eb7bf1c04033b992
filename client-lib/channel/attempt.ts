import { BatchSplitter, decodeGreeting, encodeGreeting, maxBatchBytes } from '../protocol/batch.ts';
import {
  type Bytes,
  type Dismissal,
  FULL_BATCH_BYTES,
  type Hello,
  type Link,
  type LinkListener,
  ProtocolError,
  SILENT_HEARTBEATS,
  type Transport,
  type Welcome,
} from '../protocol/wire.ts';
import { startDeadline } from './local-network.ts';
import { PollLink } from './poll-link.ts';
import { WebSocketLink } from './websocket-link.ts';

export interface AttemptOptions {
  gateway: string;
  transport: Transport;
  hello: Hello;
  welcomeTimeoutMs: number;
  /** The browser may yet ask its user whether the page may reach this gateway. */
  mayNeedPermission: boolean;
  onWelcome(welcome: Welcome, link: Link): void;
  onBatch(batch: Bytes): void;
  /** Without a dismissal, the link merely broke. */
  onEnd(dismissal?: Dismissal): void;
}

/** The life of one link: the greeting, then batches for as long as the gateway is heard. */
export class Attempt implements LinkListener {
  readonly #options: AttemptOptions;
  readonly #link: Link;
  readonly #splitter = new BatchSplitter(FULL_BATCH_BYTES);
  readonly #cancelDeadline: () => void;
  #heartbeat: ReturnType<typeof setInterval> | undefined;
  #silentChecks = 0;
  #welcomed = false;
  #over = false;

  constructor(options: AttemptOptions) {
    this.#options = options;
    const Transport = options.transport === 'websocket' ? WebSocketLink : PollLink;
    this.#link = new Transport(options.gateway, encodeGreeting(options.hello), this);
    const askedFor = options.mayNeedPermission ? options.gateway : undefined;
    this.#cancelDeadline = startDeadline(options.welcomeTimeoutMs, askedFor, () => this.#end());
  }

  close(): void {
    this.#over = true;
    this.#cancelDeadline();
    clearInterval(this.#heartbeat);
    this.#link.close();
  }

  onBytes(bytes: Bytes): void {
    this.#silentChecks = 0;
    try {
      this.#splitter.push(bytes, (batch) => this.#receive(batch));
    } catch (error) {
      // Before a welcome, this is a captive portal or some other server.
      if (!this.#welcomed) this.#end();
      else this.#end({ type: 'dismissal', code: 'protocol-error', message: `${error}`, retry: true });
    }
  }

  onClose(): void {
    this.#end();
  }

  #receive(batch: Bytes): void {
    if (this.#over) return;
    const greeting = decodeGreeting(batch) as Welcome | Dismissal | undefined;
    if (greeting?.type === 'dismissal') this.#end(greeting);
    else if (this.#welcomed) this.#options.onBatch(batch);
    else if (greeting?.type === 'welcome') this.#welcome(greeting);
    else throw new ProtocolError('the first batch is no welcome');
  }

  #welcome(welcome: Welcome): void {
    this.#welcomed = true;
    this.#splitter.maxBytes = maxBatchBytes(welcome.limits.frameBytes);
    this.#cancelDeadline();
    // Counting checks, not time, spares a healthy link when the page was frozen or its timers throttled.
    this.#heartbeat = setInterval(() => {
      if (++this.#silentChecks > SILENT_HEARTBEATS * 2) this.#end();
    }, welcome.heartbeatMs / 2);
    this.#options.onWelcome(welcome, this.#link);
  }

  #end(dismissal?: Dismissal): void {
    if (this.#over) return;
    this.close();
    this.#options.onEnd(dismissal);
  }
}
