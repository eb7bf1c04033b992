import { setTimeout as sleep } from 'node:timers/promises';
import type { WebSocket } from 'ws';
import { IdTable } from '../../client-lib/protocol/id-table.ts';
import type { Stream, StreamListener } from '../../client-lib/protocol/stream.ts';
import type { Registry } from '../registry/registry.ts';
import { overloadOf } from '../relay/relay.ts';
import type { Settings } from '../settings/definitions.ts';
import { ForwardedRequest } from './forwarded-request.ts';
import { type ForwardedHead, runNodeChannel } from './node-channel.ts';

const SWEEP_MS = 250;

/** Takes the requests that other nodes send for apps on this one. */
export class NodeChannelServer {
  readonly #registry: Registry;
  readonly #settings: Settings;
  readonly #inFlight = new IdTable<ForwardedRequest>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  #lastId = 0;

  constructor(registry: Registry, settings: Settings) {
    this.#registry = registry;
    this.#settings = settings;
  }

  accept(socket: WebSocket): void {
    runNodeChannel(socket, (stream) => this.#listen(stream));
  }

  /** Gives requests in flight the grace period to finish. The first pause is for those that are still on their way. */
  async close(): Promise<void> {
    const deadline = Date.now() + this.#settings.shutdownGrace * 1000;
    do await sleep(SWEEP_MS / 5);
    while (this.#inFlight.size > 0 && Date.now() < deadline);
    clearInterval(this.#sweeper);
  }

  #listen(stream: Stream): StreamListener {
    let request: ForwardedRequest | undefined;
    return {
      onHead: (given, last) => {
        const head = given as ForwardedHead;
        const app = this.#registry.findHere(head.name);
        const refusal = app && overloadOf(app, this.#settings);
        if (!app || refusal) return stream.reset(refusal ?? 'no-such-app');
        const id = ++this.#lastId;
        request = new ForwardedRequest(stream, head, last, app, () => this.#inFlight.remove(id));
        this.#inFlight.add(id, request);
      },
      onData: (chunk, last) => request?.onData(chunk, last),
      onDrain: () => request?.onDrain(),
      onReset: (code) => request?.end(code),
    };
  }

  #sweep(): void {
    for (const request of this.#inFlight.values())
      if (Date.now() > (request.app.cutOffAt ?? Infinity)) request.end('tab-gone');
  }
}
