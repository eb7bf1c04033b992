import { readUint } from '../../../client-lib/protocol/byte-buffer.ts';
import { type Bytes, LINK_ID_BYTES, POLL_HEADER_BYTES } from '../../../client-lib/protocol/wire.ts';
import { KeyedCounter } from '../../base/keyed-counter.ts';
import type { Visit } from '../../http/visit.ts';
import type { BackendContext } from '../context.ts';
import type { ChannelManager } from './channel-manager.ts';
import { answerPoll, PollLink } from './poll-link.ts';

/**
 * Over HTTP/1.1 a browser opens six connections to a host, for all its tabs together. Once that many polls wait,
 * no reply gets through. So when one browser has this many links, their polls wait only briefly, and take turns.
 */
const CROWD = 5;
const CROWDED_PARK_MS = 50;

/** Finds the link that a poll belongs to, or opens one. */
export class Polls {
  readonly #channels: ChannelManager;
  readonly #context: BackendContext;
  readonly #links = new Map<string, PollLink>();
  readonly #linksByBrowser = new KeyedCounter();

  constructor(channels: ChannelManager, context: BackendContext) {
    this.#channels = channels;
    this.#context = context;
  }

  async serve(visit: Visit): Promise<void> {
    const chunks: AsyncIterableIterator<Buffer<ArrayBuffer>> = visit.incoming[Symbol.asyncIterator]();
    const deadline = setTimeout(() => visit.incoming.destroy(), this.#context.settings.headTimeout * 1000);
    let start = Buffer.alloc(0);
    try {
      while (start.length < POLL_HEADER_BYTES) {
        const { value } = await chunks.next();
        if (!value) return answerPoll(visit.outgoing, 400);
        start = start.length > 0 ? Buffer.concat([start, value]) : value;
      }
      clearTimeout(deadline);
      const number = readUint(start, LINK_ID_BYTES, 6);
      const id = start.toString('hex', 0, LINK_ID_BYTES);
      if (number > 0 && this.#context.otherNodes?.forward(id, visit, chain(start, chunks))) return;
      const link = number === 0 ? this.#open(visit) : this.#links.get(id);
      const body = chain(start.subarray(POLL_HEADER_BYTES), chunks);
      if (link) return await link.serve(number, body, visit);
      answerPoll(visit.outgoing, 410);
      for await (const _ of body);
    } catch (error) {
      // The connection broke, which the link learns from the response's `close`.
      if (!visit.incoming.destroyed) throw error;
    } finally {
      clearTimeout(deadline);
    }
  }

  #open({ incoming, caller }: Visit): PollLink {
    const id = Buffer.from(this.#context.newId(), 'hex');
    const sharesConnections = caller.origin !== undefined && incoming.httpVersionMajor === 1;
    const browser = `${caller.address} ${caller.host} ${incoming.headers['user-agent']?.slice(0, 256)}`;
    const link = new PollLink({
      id,
      maxParkMs: () => (sharesConnections && this.#linksByBrowser.of(browser) >= CROWD ? CROWDED_PARK_MS : undefined),
      onClosed: () => this.#linksByBrowser.remove(browser),
      onGone: () => this.#links.delete(id.toString('hex')),
    });
    this.#links.set(id.toString('hex'), link);
    this.#linksByBrowser.add(browser);
    this.#channels.accept(link, caller);
    return link;
  }
}

async function* chain(first: Bytes, rest: AsyncIterable<Bytes>): AsyncGenerator<Bytes> {
  yield first;
  yield* rest;
}
