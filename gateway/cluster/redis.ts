import { EventEmitter } from 'node:events';
import { createClient } from 'redis';
import { messageOf, SetupError } from '../errors.ts';
import type { Log } from '../log.ts';

/** The braces keep all keys in one slot, which scripts need wherever Redis is sharded. */
export const PREFIX = '{browseraccess}:';
export const RECONNECT_MS = 250;
const TIMEOUT_MS = 2000;
const MAX_QUEUED_COMMANDS = 50_000;
const NEWS = `${PREFIX}news`;

type Topic = 'document' | 'name' | 'node' | 'leaving';

const connect = (url: string, retries: () => boolean) =>
  createClient({
    url,
    // Every Redis and Valkey speaks this version.
    RESP: 2,
    disableOfflineQueue: true,
    commandsQueueMaxLength: MAX_QUEUED_COMMANDS,
    socket: { connectTimeout: TIMEOUT_MS, reconnectStrategy: (_tries, cause) => (retries() ? RECONNECT_MS : cause) },
  });

/** Commands that fail quickly while Redis is away, and news between gateways. It emits `back` when Redis returns. */
export class Redis extends EventEmitter<Record<Topic, [subject: string]> & { back: [] }> {
  /** The URL without its password. */
  readonly address: string;
  readonly #commands: ReturnType<typeof connect>;
  readonly #news: ReturnType<typeof connect>;
  readonly #log: Log | undefined;
  #hasConnected = false;
  #isUp = true;

  constructor(url: string, log?: Log) {
    super();
    const { protocol, host, pathname } = new URL(url);
    this.address = `${protocol}//${host}${pathname}`;
    this.#log = log;
    this.#commands = connect(url, () => this.#hasConnected);
    this.#news = connect(url, () => this.#hasConnected);
    for (const client of [this.#commands, this.#news]) client.on('error', (error) => this.#noteDown(error));
  }

  async open(): Promise<this> {
    const listen = async (): Promise<void> => {
      await Promise.all([this.#commands.connect(), this.#news.connect()]);
      await this.#news.subscribe(this.#channel, (message) => {
        const [topic, subject = ''] = message.split(' ');
        this.emit(topic as Topic, subject);
      });
    };
    await withTimeout(listen()).catch((cause: unknown) => {
      this.close();
      throw this.#failure(cause);
    });
    this.#hasConnected = true;
    return this;
  }

  async send<Reply>(...command: (string | number)[]): Promise<Reply> {
    try {
      const reply = await withTimeout(this.#commands.sendCommand<Reply>(command.map(String)));
      if (!this.#isUp) {
        this.#isUp = true;
        this.#log?.info('Redis is back');
        this.emit('back');
      }
      return reply;
    } catch (error) {
      this.#noteDown(error);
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
    for (const client of [this.#commands, this.#news]) if (client.isOpen) client.destroy();
  }

  /** Redis does not keep news apart by database, so the name does. */
  get #channel(): string {
    return `${NEWS}:${Number(new URL(this.address).pathname.slice(1))}`;
  }

  #noteDown(error: unknown): void {
    if (this.#isUp && this.#hasConnected)
      this.#log?.warn(`Redis is away (${messageOf(error)}). Apps go on, but no name can be registered.`);
    this.#isUp = false;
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
