import { setTimeout as sleep } from 'node:timers/promises';
import type { WebSocket } from 'ws';
import { IdTable } from '../../client-lib/protocol/id-table.ts';
import type { Stream, StreamListener } from '../../client-lib/protocol/stream.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import type { Registry } from '../registry/registry.ts';
import type { Settings } from '../settings/definitions.ts';
import { ForwardedRequest, type ForwardingContext, headBytes } from './forwarded-request.ts';
import { type ForwardedHead, runNodeChannel } from './node-channel.ts';

const SWEEP_MS = 250;

export interface ServerContext extends ForwardingContext {
  registry: Registry;
  settings: Settings;
}

/** Takes the requests that other nodes send for apps on this one. */
export class NodeChannelServer {
  readonly #context: ServerContext;
  readonly #inFlight = new IdTable<ForwardedRequest>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  #lastId = 0;

  constructor(context: ServerContext) {
    this.#context = context;
    context.budget.track(() => this.#inFlight.values());
  }

  accept(socket: WebSocket): void {
    runNodeChannel(socket, this.#context.budget, (stream) => this.#listen(stream));
  }

  /** Gives requests in flight the grace period to finish. The first pause is for those that are still on their way. */
  async close(): Promise<void> {
    const deadline = Date.now() + this.#context.settings.shutdownGrace * 1000;
    do await sleep(SWEEP_MS / 5);
    while (this.#inFlight.size > 0 && Date.now() < deadline);
    clearInterval(this.#sweeper);
  }

  #listen(stream: Stream): StreamListener {
    let request: ForwardedRequest | undefined;
    return {
      onHead: (given, last) => {
        const head = given as ForwardedHead;
        const found = this.#context.registry.findHere(head.name);
        // The other node may not have heard of this policy yet, or be too old to know any.
        const app = found?.policy && found.policy.id !== head.passed ? undefined : found;
        const refusal = app && this.#context.admission.refusalFor(app, subscriberOf(head.address), headBytes(head));
        // A node of release 1.0.0 knows no code for a share.
        if (!app || refusal)
          return stream.reset(refusal === 'address-over-share' ? 'too-many-requests' : (refusal ?? 'no-such-app'));
        const id = ++this.#lastId;
        request = new ForwardedRequest(stream, head, last, app, this.#context, () => this.#inFlight.remove(id));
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
