import type { IncomingMessage } from 'node:http';
import { ByteBuffer, NO_BYTES } from '../../../client-lib/protocol/byte-buffer.ts';
import { formatLines, headerValues, withoutHeaders } from '../../../client-lib/protocol/http.ts';
import type { Stream, StreamListener } from '../../../client-lib/protocol/stream.ts';
import { type Bytes, type RequestHead, STREAM_CREDIT } from '../../../client-lib/protocol/wire.ts';
import type { MemoryBudget } from '../../base/memory-budget.ts';
import type { Settings } from '../../settings/definitions.ts';
import { parseReply } from './reply-parser.ts';

export interface DeliveryContext {
  settings: Settings;
  budget: MemoryBudget;
  onReady(): void;
  onOver(delivery: Delivery): void;
}

/** One request to a Reverse HTTP app. The request is handed over whole, and the reply streams. */
export class Delivery implements Stream {
  readonly head: RequestHead;
  readonly arrivedAt = Date.now();
  /** The body is all there. */
  isReady: boolean;
  isOver = false;
  /** The id in the Request URL by which it was fetched. */
  id: string | undefined;
  readonly #listener: StreamListener;
  readonly #context: DeliveryContext;
  readonly #body = new ByteBuffer();
  #unconsumed = 0;
  #wakeReader: (() => void) | undefined;

  constructor(head: RequestHead, hasBody: boolean, listener: StreamListener, context: DeliveryContext) {
    this.head = head;
    this.isReady = !hasBody || Boolean(head.websocket);
    this.#listener = listener;
    this.#context = context;
  }

  readonly credit = Infinity;

  get heldBytes(): number {
    return this.#body.bytes.length;
  }

  sendHead(): void {}

  write(chunk: Uint8Array, last: boolean): boolean {
    if (this.isOver) return true;
    const { budget, settings, onReady } = this.#context;
    this.#body.append(chunk);
    this.isReady = last;
    if (this.#body.length > settings.maxBufferedBodyBytes) this.fail('body-too-large');
    else if (!last) return budget.mayGather(this, this.#body.length, () => this.#listener.onDrain());
    budget.stopGathering(this);
    if (!this.isOver) onReady();
    return true;
  }

  consumed(bytes: number): void {
    this.#unconsumed -= bytes;
    this.#wakeReader?.();
  }

  reset(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.#context.budget.stopGathering(this);
    this.#wakeReader?.();
    this.#context.onOver(this);
  }

  fail(code: string): void {
    if (this.isOver) return;
    this.reset();
    this.#listener.onReset(code);
  }

  /** The request as message/http. Its headers are as sent, but for a length in place of any other framing. */
  takeMessage(): Buffer {
    const { method, target, version, headers } = this.head;
    const body = this.#body.take();
    const lines = withoutHeaders(headers, (name) => name === 'transfer-encoding');
    const needsLength =
      lines.length < headers.length || (body.length > 0 && headerValues(lines, 'content-length').length === 0);
    if (needsLength) lines.push('Content-Length', `${body.length}`);
    const start = `${method} ${target} HTTP/${version === '1.0' ? version : '1.1'}\r\n`;
    return Buffer.concat([Buffer.from(`${start}${formatLines(lines)}\r\n`, 'latin1'), body]);
  }

  /** Relays the reply in `envelope`, and resolves to whether it was valid. */
  async relayReply(envelope: IncomingMessage): Promise<boolean> {
    try {
      const reply = await parseReply(envelope, this.head.method, this.#context.settings.maxFrameBytes);
      if (reply.statusCode === 101) throw new Error('WebSockets are not offered');
      const isChunked = reply.headers['transfer-encoding'] !== undefined;
      const headers = withoutHeaders(reply.rawHeaders, (name) => isChunked && name === 'content-length');
      if (!this.isOver)
        this.#listener.onHead({ status: reply.statusCode, statusText: reply.statusMessage, headers }, false);
      for await (const chunk of reply) await this.#pass(chunk);
      // A body without a length ends with its envelope, which must then be whole itself.
      if (envelope.destroyed && !envelope.readableEnded) throw new Error('the envelope was cut');
      if (!this.isOver) this.#listener.onData(NO_BYTES, true);
      this.reset();
      return true;
    } catch {
      this.fail('bad-response');
      return false;
    }
  }

  async #pass(chunk: Bytes): Promise<void> {
    this.#unconsumed += chunk.length;
    if (!this.isOver) this.#listener.onData(chunk, false);
    while (this.#unconsumed > STREAM_CREDIT && !this.isOver) {
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
      });
    }
  }
}
