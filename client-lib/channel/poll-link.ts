import { ByteBuffer, writeUint } from '../protocol/byte-buffer.ts';
import {
  type Bytes,
  LINK_ID_BYTES,
  type Link,
  type LinkListener,
  MAX_POLL_BYTES,
  POLL_HEADER_BYTES,
  POLL_PATH,
} from '../protocol/wire.ts';
import { defer } from './defer.ts';

/** One poll waits at the gateway, and a second can carry replies up meanwhile. */
const MAX_POLLS = 2;
const MIN_BODY_LIMIT = 64 * 1024;
const QUICK_UPLOAD_MS = 1000;
/** Between turns the first replies go up, so the gateway need not sit idle until a whole crowd is answered. */
const BYTES_PER_TURN = 64 * 1024;

/** A link made of numbered POSTs. If one fails the link is over, and the channel resumes on a new one. */
export class PollLink implements Link {
  readonly transport = 'long-poll';
  listener: LinkListener;
  readonly #url: string;
  readonly #header = new Uint8Array(POLL_HEADER_BYTES);
  readonly #unsent: Bytes[];
  readonly #polls = new Set<AbortController>();
  #previous: Promise<void> = Promise.resolve();
  #count = 0;
  #bodyLimit = MIN_BODY_LIMIT * 2;
  #closed = false;

  constructor(gateway: string, hello: Bytes, listener: LinkListener) {
    this.listener = listener;
    this.#url = gateway + POLL_PATH;
    this.#unsent = [hello];
    this.#pollIfNeeded();
  }

  send(batch: Bytes): void {
    if (this.#unsent.push(batch) === 1) queueMicrotask(() => this.#pollIfNeeded());
  }

  close(): void {
    this.#closed = true;
    for (const poll of this.#polls) poll.abort();
  }

  #pollIfNeeded(): void {
    while (!this.#closed && this.#polls.size < (this.#unsent.length > 0 ? MAX_POLLS : 1)) {
      const poll = new AbortController();
      this.#polls.add(poll);
      this.#previous = this.#poll(poll, this.#previous).catch(() => this.#lose());
    }
  }

  #nextBody(): Bytes {
    const body = new ByteBuffer();
    const waiting = this.#unsent.reduce((sum, batch) => sum + batch.length, POLL_HEADER_BYTES);
    const size = Math.min(waiting, this.#bodyLimit);
    writeUint(this.#header, LINK_ID_BYTES, 6, this.#count++);
    body.reserve(size);
    body.append(this.#header);
    while (body.length < size) {
      const batch = this.#unsent.shift() as Bytes;
      const room = size - body.length;
      body.append(batch.subarray(0, room));
      if (batch.length > room) this.#unsent.unshift(batch.subarray(room));
    }
    return body.take();
  }

  /** Nothing comes down while a poll goes up. On a slow uplink, a large one would look like a dead link. */
  #fitBodyLimit(uploadMs: number): void {
    const scaled = uploadMs < QUICK_UPLOAD_MS ? this.#bodyLimit * 2 : this.#bodyLimit >> 1;
    this.#bodyLimit = Math.max(MIN_BODY_LIMIT, Math.min(MAX_POLL_BYTES, scaled));
  }

  async #poll(poll: AbortController, previous: Promise<void>): Promise<void> {
    const isFirst = this.#count === 0;
    const body = this.#nextBody();
    const isFull = body.length === this.#bodyLimit;
    const startedAt = Date.now();
    // Bytes with no Content-Type make a simple request, which needs no CORS preflight.
    const response = await fetch(this.#url, { method: 'POST', body, signal: poll.signal });
    if (isFull) this.#fitBodyLimit(Date.now() - startedAt);
    // Replies are read in the order of their polls. That holds for a refusal too, which may follow a dismissal.
    await previous;
    if (!response.ok) throw new Error(`the poll was answered with ${response.status}`);
    if (isFirst) {
      const reply = new Uint8Array(await response.arrayBuffer());
      if (reply.length <= LINK_ID_BYTES) throw new Error('the first poll got no link');
      this.#header.set(reply.subarray(0, LINK_ID_BYTES));
      if (!this.#closed) this.listener.onBytes(reply.subarray(LINK_ID_BYTES));
    } else {
      await this.#deliver(response);
    }
    this.#polls.delete(poll);
    // If no poll is out, wait a turn, so that the next one carries the replies to what this one brought.
    if (this.#polls.size === 0 && this.#unsent.length === 0) defer(() => this.#pollIfNeeded());
    else this.#pollIfNeeded();
  }

  async #deliver(response: Response): Promise<void> {
    const reader = response.body?.getReader();
    while (reader) {
      const { value } = await reader.read();
      if (!value) return;
      for (let start = 0; start < value.length; start += BYTES_PER_TURN) {
        if (start > 0) await new Promise<void>(defer);
        if (this.#closed) return;
        this.listener.onBytes(value.subarray(start, start + BYTES_PER_TURN));
      }
    }
  }

  #lose(): void {
    if (this.#closed) return;
    this.close();
    this.listener.onClose(false);
  }
}
