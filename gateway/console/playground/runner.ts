import type { FetchHandler } from 'browseraccess';
import type { CodeError } from '../../../client-lib/shared/sandbox-messages.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { HandlerStore } from './handler-store.ts';
import { Sandbox } from './sandbox.ts';
import { placeSyntaxError } from './syntax.ts';

export interface LogLine {
  id: number;
  level: string;
  text: string;
}

const MAX_LINES = 200;
const MAX_LINE_LENGTH = 5000;
/** Shorter ones would be found in any text. */
const MIN_HIDDEN_SECRET = 4;

/** Runs one handler's code, a version at a time, and keeps its log. */
export class Runner {
  /** The newest first. */
  log: LogLine[] = [];
  error: CodeError | undefined;
  readonly #id: string;
  readonly #redraw: () => void;
  #store: Promise<HandlerStore> | undefined;
  #live: Sandbox | undefined;
  #next: Sandbox | undefined;
  #secrets: string[] = [];
  #lastLine = 0;
  #version = 0;

  constructor(id: string, redraw: () => void) {
    this.#id = id;
    this.#redraw = redraw;
  }

  readonly fetch: FetchHandler = async (request, info) => {
    const note = (outcome: number | string): void =>
      this.#note('request', `${request.method} ${info.target} ${outcome}`);
    const response = await this.#live?.fetch(request, info).catch(() => undefined);
    note(response?.status ?? 'got no answer');
    if (!response) throw new Error("The playground's handler gave no answer.");
    return response;
  };

  /** Resolves to whether it now runs. Code that does not load leaves the running version as it is. */
  load(code: string, secrets: Record<string, string>): Promise<boolean> {
    return this.#swap(code, secrets).catch((error: unknown) => {
      this.#fail({ message: messageOf(error), line: undefined });
      return false;
    });
  }

  stop(): void {
    this.#version++;
    for (const sandbox of [this.#live, this.#next]) sandbox?.end();
    // Another tab may run it next, and change the store.
    [this.#live, this.#next, this.#store] = [undefined, undefined, undefined];
  }

  async #swap(code: string, secrets: Record<string, string>): Promise<boolean> {
    const version = ++this.#version;
    this.#next?.end();
    this.error = undefined;
    this.#secrets = Object.values(secrets).filter(({ length }) => length >= MIN_HIDDEN_SECRET);
    this.#store ??= HandlerStore.open(this.#id);
    const store = await this.#store;
    if (version !== this.#version) return false;
    const next = new Sandbox(code, secrets, store, {
      onLog: (level, text) => this.#note(level, text),
      onError: (error) => this.#fail(placeSyntaxError(error, code)),
    });
    this.#next = next;
    if (!(await next.ready) || version !== this.#version) {
      next.end();
      return false;
    }
    this.#live?.end();
    [this.#live, this.#next] = [next, undefined];
    next.refreshStore();
    return true;
  }

  #fail({ message, line }: CodeError): void {
    this.error = { message: this.#withoutSecrets(message), line };
    this.#note('error', message);
  }

  #withoutSecrets(text: string): string {
    return this.#secrets.reduce((rest, secret) => rest.replaceAll(secret, '••••'), text).slice(0, MAX_LINE_LENGTH);
  }

  #note(level: string, text: string): void {
    this.log = [{ id: ++this.#lastLine, level, text: this.#withoutSecrets(text) }, ...this.log.slice(0, MAX_LINES - 1)];
    this.#redraw();
  }
}
