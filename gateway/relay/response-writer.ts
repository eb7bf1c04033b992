import { NO_BYTES } from '../../client-lib/protocol/byte-buffer.ts';
import { statusHasBody } from '../../client-lib/protocol/http.ts';
import type { Bytes } from '../../client-lib/protocol/wire.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { sendFailure } from '../http/failures.ts';
import { cut, flushHead, writeHead } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import { ChunkQueue, detached } from './chunk-queue.ts';
import type { Responder, ResponderListener } from './responder.ts';
import type { CheckedHead } from './response-head.ts';

/** Small enough that a slow visitor is seen to make progress. */
const MAX_WRITE_BYTES = 256 * 1024;
/** When memory is short, since TLS keeps an encrypted copy of whatever is being written. */
const TIGHT_WRITE_BYTES = 8 * 1024;
/** Up to here a body leaves sooner as text, which Node joins to the head. */
const MAX_TEXT_BYTES = 2048;

/** Writes one response. What arrives in one batch leaves in one write, and only one write is out at a time. */
export class ResponseWriter implements Responder {
  writing = false;
  ended = false;
  readonly #visit: Visit;
  readonly #head: CheckedHead;
  readonly #budget: MemoryBudget;
  readonly #listener: ResponderListener;
  readonly #hasBody: boolean;
  /** Made on demand, since most responses come whole. */
  #unwritten: ChunkQueue | undefined;
  #received = 0;
  #headWritten = false;
  #flushPlanned = false;
  #stopped = false;

  constructor(visit: Visit, head: CheckedHead, budget: MemoryBudget, listener: ResponderListener) {
    this.#visit = visit;
    this.#head = head;
    this.#budget = budget;
    this.#listener = listener;
    this.#hasBody = visit.incoming.method !== 'HEAD' && statusHasBody(head.status);
    this.#planFlush();
  }

  write(given: Bytes, last: boolean): void {
    if (this.#stopped) return;
    const chunk = this.#hasBody ? given : NO_BYTES;
    if (!this.#hasBody) this.#listener.onWritten(given.length);
    this.#received += chunk.length;
    const promised = this.#hasBody ? this.#head.contentLength : undefined;
    if (promised !== undefined && (this.#received > promised || (last && this.#received < promised))) {
      // Past the promised length, what is gathered could make the response look whole.
      if (this.#received > promised) this.#unwritten = undefined;
      else this.#gather(chunk);
      this.cut();
      this.#listener.onOver();
      return;
    }
    this.ended = last;
    if (last && !this.writing && this.#isCaughtUp) {
      this.#end(chunk);
    } else {
      this.#gather(chunk);
      this.#planFlush();
    }
  }

  /** Sends what can go at once, and then cuts the connection. */
  cut(): void {
    if (this.#stopped) return;
    this.ended = false;
    if (this.#head.contentLength !== 0) this.#flush();
    this.#stopped = true;
    setImmediate(cut, this.#visit);
  }

  drop(): void {
    this.#stopped = true;
    this.#unwritten = undefined;
    cut(this.#visit);
    // A pipelined response would keep its bytes until its turn, and only then cut the connection.
    if (this.#visit.incoming.httpVersionMajor === 1) this.#visit.incoming.socket.destroy();
  }

  get heldBytes(): number {
    return this.#unwritten?.length ?? 0;
  }

  get #isCaughtUp(): boolean {
    return this.#unwritten?.isEmpty ?? true;
  }

  #gather(chunk: Bytes): void {
    this.#unwritten ??= new ChunkQueue();
    this.#unwritten.push(chunk);
  }

  #planFlush(): void {
    if (this.#flushPlanned) return;
    this.#flushPlanned = true;
    queueMicrotask(() => {
      this.#flushPlanned = false;
      this.#flush();
    });
  }

  #flush(): void {
    if (this.writing || this.#stopped) return;
    const piece = this.#unwritten?.shift(this.#budget.isTight ? TIGHT_WRITE_BYTES : MAX_WRITE_BYTES) ?? NO_BYTES;
    const isNews = piece.length > 0 || !this.#headWritten;
    if (this.ended && this.#isCaughtUp) this.#end(piece);
    else if (isNews && this.#writeHead()) this.#writePiece(piece);
  }

  #writePiece(piece: Bytes): void {
    if (!this.#hasBody) {
      flushHead(this.#visit);
      return;
    }
    this.writing = true;
    this.#visit.outgoing.write(piece, () => {
      this.writing = false;
      this.#listener.onWritten(piece.length);
      this.#flush();
    });
  }

  #end(chunk: Bytes): void {
    if (!this.#headWritten && this.#hasBody && this.#head.contentLength === undefined) {
      this.#head.headers.push('Content-Length', `${chunk.length}`);
    }
    if (!this.#writeHead()) return;
    this.#stopped = this.writing = true;
    const { outgoing } = this.#visit;
    if (chunk.length > MAX_TEXT_BYTES) outgoing.end(detached(chunk));
    else if (chunk.length > 0)
      outgoing.end(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString('latin1'), 'latin1');
    else outgoing.end();
  }

  /** Says whether the response can go on. */
  #writeHead(): boolean {
    this.#headWritten ||= writeHead(this.#visit, this.#head);
    if (this.#headWritten) return true;
    this.#stopped = true;
    sendFailure(this.#visit, 'bad-response');
    this.#listener.onOver();
    return false;
  }
}
