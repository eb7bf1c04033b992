import { once } from 'node:events';
import { parentPort, Worker } from 'node:worker_threads';
import { oneAtATime } from '../../client-lib/shared/one-at-a-time.ts';
import { messageOf } from '../../client-lib/shared/text.ts';

type Functions = Record<string, (...args: never[]) => Promise<unknown>>;

interface Reply {
  value?: unknown;
  error?: { message: string };
}

/**
 * Runs a module's functions in a thread, one call at a time. It is for libraries that cannot be cancelled, read
 * without bound or patch globals: whatever they do, ending the thread undoes it.
 */
export class WorkerThread<Api extends Functions> {
  readonly #module: URL;
  #worker: Worker | undefined;
  readonly #inTurn = oneAtATime();
  #closed = false;

  constructor(module: URL) {
    this.#module = module;
  }

  call<Name extends keyof Api>(timeoutMs: number, name: Name, ...args: Parameters<Api[Name]>): ReturnType<Api[Name]> {
    return this.#inTurn(() => this.#run(timeoutMs, { name, args })) as ReturnType<Api[Name]>;
  }

  close(): void {
    this.#closed = true;
    this.#stop();
  }

  async #run(timeoutMs: number, call: object): Promise<unknown> {
    if (this.#closed) throw new Error('the gateway is stopping');
    const worker = this.#worker ?? this.#start();
    const ended = new AbortController();
    const abort = (): void => ended.abort();
    const deadline = setTimeout(abort, timeoutMs);
    worker.once('exit', abort).postMessage(call);
    let reply: Reply;
    try {
      [reply] = await once(worker, 'message', { signal: ended.signal });
    } catch (error) {
      this.#stop();
      throw ended.signal.aborted ? new Error(`no answer came within ${timeoutMs / 1000} s`) : error;
    } finally {
      clearTimeout(deadline);
      worker.off('exit', abort);
    }
    if (reply.error) throw Object.assign(new Error(), reply.error);
    return reply.value;
  }

  #start(): Worker {
    // The process's own flags, such as --input-type, may not suit a thread.
    const worker = new Worker(this.#module, { execArgv: [], resourceLimits: { maxOldGenerationSizeMb: 96 } });
    worker.on('error', () => this.#worker === worker && this.#stop());
    this.#worker = worker;
    return worker;
  }

  #stop(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
  }
}

/** The thread's side. An error's own fields travel with its message. */
export function answerCalls(api: Functions): void {
  parentPort?.on('message', async ({ name, args }: { name: string; args: never[] }) => {
    try {
      parentPort?.postMessage({ value: await api[name]?.(...args) });
    } catch (error) {
      const fields = Object.entries(error ?? {}).filter(([, value]) =>
        ['string', 'number', 'boolean'].includes(typeof value),
      );
      parentPort?.postMessage({ error: { ...Object.fromEntries(fields), message: messageOf(error).slice(0, 500) } });
    }
  });
}
