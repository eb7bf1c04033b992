import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Bytes, Link, LinkListener } from '../../../client-lib/protocol/wire.ts';
import { responseWasCut } from '../../http/versions.ts';
import type { Outgoing, Visit } from '../../http/visit.ts';
import { MAX_BACKLOG } from './backlog.ts';
import { POLL_WORTH_BYTES } from './batching.ts';

export interface PollLinkOptions {
  id: Bytes;
  /** How long a poll may wait for something to carry. Without a bound, the heartbeat ends the wait. */
  maxParkMs(): number | undefined;
  onClosed(): void;
  /** It has been closed for long enough, and takes no more polls. */
  onGone(): void;
}

/** A tab has two polls out, and the reply to a third may still be on its way to it. */
const MAX_UNFINISHED_POLLS = 4;
const LINGER_MS = 2000;
/** A tab polls again as soon as it has read a reply. One that died in between broke no connection, and shows only by this. */
const NEXT_POLL_MS = 4000;
const SLOWEST_BYTES_PER_MS = 8;

export function answerPoll(outgoing: Outgoing, status: number, body: Uint8Array = Buffer.alloc(0)): void {
  // The secrets are in the bodies and no cookie counts, so any origin may read the reply.
  const headers = { 'Access-Control-Allow-Origin': '*', 'Content-Type': 'application/octet-stream' };
  outgoing.writeHead(status, { ...headers, 'Cache-Control': 'no-store', 'Content-Length': body.length }).end(body);
}

/** A link made of polls. Their bodies are read in order, and the latest waits to carry batches down. */
export class PollLink implements Link {
  readonly transport = 'long-poll';
  listener!: LinkListener;
  readonly #options: PollLinkOptions;
  #unsent: Bytes[] = [];
  unsentBytes = 0;
  #parked: Outgoing | undefined;
  #parkTimer: NodeJS.Timeout | undefined;
  #nextPollTimer: NodeJS.Timeout | undefined;
  #started = 0;
  #read = 0;
  readonly #unfinished = new Set<Outgoing>();
  #wakeNext: (() => void) | undefined;
  #isAdmitted = false;
  #closed = false;

  constructor(options: PollLinkOptions) {
    this.#options = options;
  }

  onAdmitted(): void {
    this.#isAdmitted = true;
  }

  send(batch: Bytes): void {
    if (this.#closed) return;
    this.unsentBytes += batch.length;
    if (this.unsentBytes > MAX_BACKLOG) queueMicrotask(() => this.#lose());
    else if (this.#unsent.push(batch) === 1) queueMicrotask(() => this.#release());
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#nextPollTimer);
    this.#release();
    this.#wakeNext?.();
    this.#options.onClosed();
    // A poll that is being read, or the next one, may yet carry the dismissal, but must not stay for ever.
    setTimeout(() => {
      this.#options.onGone();
      for (const outgoing of this.#unfinished) outgoing.destroy();
    }, LINGER_MS).unref();
  }

  async serve(number: number, body: AsyncIterable<Bytes>, visit: Visit): Promise<void> {
    const { outgoing } = visit;
    clearTimeout(this.#nextPollTimer);
    if (this.#isAdmitted) visit.connection?.spare();
    outgoing.on('close', () => {
      this.#unfinished.delete(outgoing);
      if (responseWasCut(visit)) this.#lose();
    });
    if (this.#unfinished.add(outgoing).size > MAX_UNFINISHED_POLLS) this.#lose();
    // The two polls in flight take different connections, so the later can arrive first.
    if (number === this.#read + 1 && !this.#wakeNext && !this.#closed) {
      await new Promise<void>((resolve) => {
        this.#wakeNext = resolve;
      });
      this.#wakeNext = undefined;
    }
    // A browser repeats a poll by itself when its connection breaks. Giving that one the next bytes would skip the lost ones.
    const isInTurn = number === this.#started && number === this.#read;
    if (isInTurn) this.#started++;
    else this.#lose();

    for await (const chunk of body) if (!this.#closed) this.listener.onBytes(chunk);

    this.#release();
    // A closed link may still have its dismissal to deliver.
    if (!isInTurn || (this.#closed && this.#unsent.length === 0)) return answerPoll(outgoing, 410);
    clearTimeout(this.#nextPollTimer);
    this.#parked = outgoing;
    this.#read++;
    this.#wakeNext?.();
    const maxParkMs = this.#options.maxParkMs();
    if (this.unsentBytes >= POLL_WORTH_BYTES) this.#release();
    else if (this.#unsent.length > 0) void this.#releaseWithLatecomers(outgoing);
    else if (maxParkMs !== undefined) this.#parkTimer = setTimeout(() => this.#release(), maxParkMs);
  }

  /** A poll that has little to carry first takes the requests that came while its body was passed on. */
  async #releaseWithLatecomers(poll: Outgoing): Promise<void> {
    // The end of this turn, one to read them, and one in which their batch is sealed.
    for (let turn = 0; turn < 3; turn++) await nextTurn();
    if (this.#parked === poll) this.#release();
  }

  #release(): void {
    const outgoing = this.#parked;
    if (!outgoing) return;
    clearTimeout(this.#parkTimer);
    // The reply to the first poll starts with the link's id.
    const body = Buffer.concat(this.#read === 1 ? [this.#options.id, ...this.#unsent] : this.#unsent);
    this.#parked = undefined;
    this.#unsent = [];
    this.unsentBytes = 0;
    answerPoll(outgoing, 200, body);
    if (this.#started > this.#read || this.#closed) return;
    this.#nextPollTimer = setTimeout(() => this.#lose(), NEXT_POLL_MS + body.length / SLOWEST_BYTES_PER_MS).unref();
  }

  #lose(): void {
    if (this.#closed) return;
    this.close();
    this.listener.onClose(false);
  }
}
