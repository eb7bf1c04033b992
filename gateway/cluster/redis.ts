import { EventEmitter } from 'node:events';
import { isIP } from 'node:net';
import { createClient, ErrorReply } from 'redis';
import { messageOf } from '../../client-lib/shared/text.ts';
import { SetupError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';

/** The braces keep all keys in one slot, which scripts need wherever Redis is sharded. */
export const PREFIX = '{browseraccess}:';
const RECONNECT_MS = 250;
const TIMEOUT_MS = 2000;
const REDIAL_MS = 5000;
const MAX_QUEUED_COMMANDS = 50_000;
const NEWS = `${PREFIX}news`;

type Topic = 'document' | 'name' | 'node' | 'leaving';

/** Hosted services route by the name in the TLS handshake, which the client leaves out. */
function tlsOptions({ protocol, hostname }: URL): { tls: true; servername: string } | undefined {
  return protocol === 'rediss:' && !isIP(hostname) && hostname[0] !== '['
    ? { tls: true, servername: hostname }
    : undefined;
}

const connect = (url: string, retries: () => boolean) =>
  createClient({
    url,
    // Every Redis and Valkey speaks this version.
    RESP: 2,
    disableOfflineQueue: true,
    commandsQueueMaxLength: MAX_QUEUED_COMMANDS,
    socket: {
      ...tlsOptions(new URL(url)),
      connectTimeout: TIMEOUT_MS,
      reconnectStrategy: (_tries, cause) => (retries() ? RECONNECT_MS : cause),
    },
  });

type Client = ReturnType<typeof connect>;

/** Commands that fail quickly while Redis is away, and news between gateways. It emits `back` when Redis returns. */
export class Redis extends EventEmitter<Record<Topic, [subject: string, detail: string]> & { back: [] }> {
  /** The URL without its password. */
  readonly address: string;
  readonly #url: string;
  /** Redis does not keep news apart by database, so the name does. */
  readonly #channel: string;
  readonly #log: Log | undefined;
  #clients: { commands: Client; news: Client } | undefined;
  #dialledAt = 0;
  #hasConnected = false;
  #isUp = true;

  constructor(url: string, log?: Log) {
    super();
    const { protocol, host, pathname } = new URL(url);
    this.address = `${protocol}//${host}${pathname}`;
    this.#url = url;
    this.#channel = `${NEWS}:${Number(pathname.slice(1))}`;
    this.#log = log;
  }

  async open(): Promise<this> {
    await withTimeout(this.#dial()).catch((cause: unknown) => {
      this.close();
      throw this.#failure(cause);
    });
    this.#hasConnected = true;
    return this;
  }

  async send<Reply>(...command: (string | number)[]): Promise<Reply> {
    try {
      if (!this.#clients) throw new Error('the gateway is stopping');
      const reply = await withTimeout(this.#clients.commands.sendCommand<Reply>(command.map(String)));
      if (!this.#isUp) {
        this.#isUp = true;
        this.#log?.info('Redis is back');
        this.emit('back');
      }
      return reply;
    } catch (error) {
      // A Redis that refuses a command, because it is full for one, is not away. But after a failover this connection
      // leads to a replica, and only a new one to the primary.
      const isDemoted = messageOf(error).includes('READONLY') && this.#isRedialDue;
      if (!(error instanceof ErrorReply) || isDemoted) this.#noteDown(error);
      throw this.#failure(error);
    }
  }

  /** Runs a Lua script as one step. */
  run<Reply>(script: string, keys: string[], ...args: (string | number)[]): Promise<Reply> {
    return this.send('EVAL', script, keys.length, ...keys.map((key) => PREFIX + key), ...args);
  }

  /** Best effort. Whatever it tells of is also read again from time to time. */
  announce(topic: Topic, subject: string): Promise<unknown> {
    return this.send('PUBLISH', this.#channel, `${topic} ${subject}`).catch(() => undefined);
  }

  close(): void {
    this.#isUp = this.#hasConnected = false;
    this.#hangUp();
  }

  #hangUp(): void {
    for (const client of Object.values(this.#clients ?? {})) if (client.isOpen) client.destroy();
    this.#clients = undefined;
  }

  async #dial(): Promise<void> {
    this.#hangUp();
    this.#dialledAt = Date.now();
    const create = (): Client =>
      connect(this.#url, () => this.#hasConnected).on('error', (error) => this.#noteDown(error));
    const [commands, news] = [create(), create()];
    this.#clients = { commands, news };
    await Promise.all([commands.connect(), news.connect()]);
    await news.subscribe(this.#channel, (message) => {
      const [topic, subject = '', detail = ''] = message.split(' ');
      this.emit(topic as Topic, subject, detail);
    });
  }

  #noteDown(error: unknown): void {
    if (this.#isUp && this.#hasConnected)
      this.#log?.warn(`Redis is away (${messageOf(error)}). Apps go on, but no name can be registered.`);
    this.#isUp = false;
    // The client reconnects when a connection closes, but would wait for ever on one that has only gone silent.
    if (this.#isRedialDue) this.#dial().catch(() => undefined);
  }

  get #isRedialDue(): boolean {
    return this.#hasConnected && Date.now() - this.#dialledAt > REDIAL_MS;
  }

  #failure(cause: unknown): SetupError {
    const reason = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause);
    return new SetupError(`Cannot use Redis at ${this.address}: ${reason}`);
  }
}

/** The client's own timeout stops counting once a command is written, so it misses a Redis that hangs. */
function withTimeout<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('it does not answer')), TIMEOUT_MS);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
