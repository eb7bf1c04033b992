import type { VisitInfo } from 'browseraccess';
import type { Call, CodeError, FromWorker, ToWorker } from '../../../client-lib/shared/sandbox-messages.ts';
import type { HandlerStore } from './handler-store.ts';
import { openingOf, RequestPassage } from './passage.ts';
import { Subtle } from './subtle.ts';

export interface SandboxListener {
  onLog(level: string, text: string): void;
  onError(error: CodeError): void;
}

const LOAD_SECONDS = 30;

/** One version of a handler's code, in a worker in a frame without an origin. All that it has of the console is one port. */
export class Sandbox {
  /** Resolves to whether the code has loaded. */
  readonly ready: Promise<boolean>;
  readonly #frame = document.createElement('iframe');
  readonly #port: MessagePort;
  readonly #store: HandlerStore;
  readonly #listener: SandboxListener;
  readonly #subtle = new Subtle();
  readonly #passages = new Set<RequestPassage>();
  #settle!: (hasLoaded: boolean) => void;

  constructor(code: string, secrets: Record<string, string>, store: HandlerStore, listener: SandboxListener) {
    const { port1, port2 } = new MessageChannel();
    [this.#port, this.#store, this.#listener] = [port1, store, listener];
    this.ready = new Promise((resolve) => {
      this.#settle = resolve;
    });
    const tooSlow: CodeError = {
      message: `The code has not loaded in ${LOAD_SECONDS} s. Does it loop?`,
      line: undefined,
    };
    const timer = setTimeout(() => this.#receive({ type: 'error', error: tooSlow }), LOAD_SECONDS * 1000);
    void this.ready.then(() => clearTimeout(timer));
    port1.onmessage = ({ data }) => this.#receive(data);
    this.#send({ type: 'load', code, secrets, store: store.entries });
    this.#frame.sandbox.add('allow-scripts');
    Object.assign(this.#frame, { hidden: true, src: '/_ba/sandbox' });
    this.#frame.addEventListener('load', () => this.#frame.contentWindow?.postMessage(null, '*', [port2]), {
      once: true,
    });
    document.documentElement.append(this.#frame);
  }

  /** For what the version before it has written meanwhile. */
  refreshStore(): void {
    this.#send({ type: 'store', store: this.#store.entries });
  }

  fetch(request: Request, info: VisitInfo): Promise<Response> {
    const { port1, port2 } = new MessageChannel();
    this.#port.postMessage(openingOf(request, info), [port2]);
    const passage: RequestPassage = new RequestPassage(port1, request, info, () => this.#passages.delete(passage));
    this.#passages.add(passage);
    return passage.response;
  }

  end(): void {
    this.#settle(false);
    for (const passage of this.#passages) passage.cut();
    this.#port.close();
    this.#frame.remove();
  }

  #receive(message: FromWorker): void {
    if (message.type === 'loaded') this.#settle(true);
    else if (message.type === 'log') this.#listener.onLog(`${message.level}`, `${message.text}`);
    else if (message.type === 'forget-key') this.#subtle.keys.delete(message.id);
    else if (message.type === 'error') {
      this.#listener.onError({
        message: `${message.error.message}`,
        line: Math.max(0, Math.floor(Number(message.error.line))) || undefined,
      });
      this.#settle(false);
    } else {
      const { id } = message;
      this.#answer(message).then(
        (value) => this.#send({ type: 'answer', id, value }),
        (error: unknown) => this.#send({ type: 'answer', id, error }),
      );
    }
  }

  async #answer(call: Call): Promise<unknown> {
    return call.type === 'set' ? this.#store.set(call.key, call.json) : this.#subtle.call(call.method, call.args);
  }

  #send(message: ToWorker): void {
    this.#port.postMessage(message);
  }
}
