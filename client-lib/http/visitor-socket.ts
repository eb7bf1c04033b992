import { BrowserAccessError, invalidArgument } from '../errors.ts';
import { ByteBuffer, decodeText, encodeText } from '../protocol/byte-buffer.ts';
import {
  encodeClose,
  encodeRecord,
  isSendableCode,
  LOST,
  MAX_CLOSE_REASON_BYTES,
  NO_CODE,
  RecordReader,
} from '../protocol/socket-records.ts';
import { type Bytes, SocketRecord } from '../protocol/wire.ts';
import { bytesOf } from './bytes.ts';
import type { Exchange } from './exchange.ts';

export interface SocketCloseEvent extends Event {
  readonly code: number;
  readonly reason: string;
  readonly wasClean: boolean;
}

interface SocketEvents {
  open: Event;
  message: MessageEvent;
  close: SocketCloseEvent;
  error: Event;
  drain: Event;
}

type Listener<Type extends keyof SocketEvents> = (event: SocketEvents[Type]) => unknown;

/** The tab's end of a visitor's WebSocket. It works like a WebSocket, and adds `pause()`, `resume()` and `drain`. */
export class VisitorSocket extends EventTarget {
  readonly CONNECTING = 0;
  readonly OPEN = 1;
  readonly CLOSING = 2;
  readonly CLOSED = 3;
  readonly protocol: string;
  readyState = 0;
  binaryType: BinaryType = 'arraybuffer';
  /** Bytes sent here that are waiting for a slow visitor. `drain` fires when it is back at 0. */
  bufferedAmount = 0;
  onopen: Listener<'open'> | null = null;
  onmessage: Listener<'message'> | null = null;
  onclose: Listener<'close'> | null = null;
  onerror: Listener<'error'> | null = null;
  ondrain: Listener<'drain'> | null = null;
  readonly #exchange: Exchange;
  readonly #message = new ByteBuffer();
  /** What is sent waits here for the 101, and for Blobs that were sent before it. */
  readonly #unsent: (() => Bytes | Promise<Bytes>)[] = [];
  #isSending = true;
  #resumed: Promise<void> | undefined;
  #resume: (() => void) | undefined;

  constructor(exchange: Exchange, protocol: string) {
    super();
    this.#exchange = exchange;
    this.protocol = protocol;
    exchange.onAnswer = (isUpgraded) => (isUpgraded ? void this.#run() : this.#closed(LOST, ''));
  }

  override addEventListener<Type extends keyof SocketEvents>(
    type: Type,
    listener: Listener<Type>,
    options?: AddEventListenerOptions,
  ): void;
  override addEventListener(...parameters: Parameters<EventTarget['addEventListener']>): void;
  override addEventListener(...parameters: Parameters<EventTarget['addEventListener']>): void {
    super.addEventListener(...parameters);
  }

  send(data: string | BufferSource | Blob): void {
    if (this.readyState > this.OPEN) return;
    if (data instanceof Blob) {
      this.bufferedAmount += data.size;
      this.#enqueue(async () => encodeRecord(SocketRecord.Binary, new Uint8Array(await data.arrayBuffer())));
      return;
    }
    const bytes = bytesOf(data);
    const record = bytes
      ? encodeRecord(SocketRecord.Binary, bytes)
      : encodeRecord(SocketRecord.Text, encodeText(`${data}`));
    if (!this.#isSending && this.#exchange.write(record)) return;
    this.bufferedAmount += record.length;
    this.#enqueue(this.#isSending ? () => record : undefined);
  }

  close(code?: number, reason = ''): void {
    if (code !== undefined && !isSendableCode(code)) throw invalidArgument(`${code} cannot be sent as a close code.`);
    if (encodeText(reason).length > MAX_CLOSE_REASON_BYTES)
      throw invalidArgument('A close reason has at most 123 bytes.');
    if (this.readyState > this.OPEN) return;
    this.readyState = this.CLOSING;
    this.resume();
    this.#enqueue(() => encodeClose(code ?? (reason ? 1000 : NO_CODE), reason));
  }

  /** Stops taking messages in, which in time slows the visitor down. Some that have already arrived may still fire. */
  pause(): void {
    this.#resumed ??= new Promise((resolve) => {
      this.#resume = resolve;
    });
  }

  resume(): void {
    this.#resumed = undefined;
    this.#resume?.();
  }

  #enqueue(makeRecord: (() => Bytes | Promise<Bytes>) | undefined): void {
    if (makeRecord) this.#unsent.push(makeRecord);
    if (!this.#isSending) this.#exchange.guard(() => this.#sendUnsent());
  }

  async #sendUnsent(): Promise<void> {
    this.#isSending = true;
    do {
      for (const makeRecord of this.#unsent.splice(0)) this.#exchange.write(await makeRecord());
      await this.#exchange.drained();
    } while (this.#unsent.length > 0);
    this.#isSending = false;
    if (this.bufferedAmount === 0) return;
    this.bufferedAmount = 0;
    this.#emit(new Event('drain'));
  }

  async #run(): Promise<void> {
    const exchange = this.#exchange;
    exchange.onAbort = () => this.resume();
    this.#isSending = false;
    if (this.#unsent.length > 0) this.#enqueue(undefined);
    if (this.readyState === this.CONNECTING) {
      this.readyState = this.OPEN;
      this.#emit(new Event('open'));
    }
    const reader = new RecordReader({
      onPiece: (piece, isText, last) => this.#receive(piece, isText, last),
      onClose: (code, reason) => this.#closed(code, reason),
    });
    try {
      for (let chunk = await exchange.read(); chunk; chunk = await exchange.read()) {
        await this.#resumed;
        reader.push(chunk);
      }
    } catch (error) {
      if (!(error instanceof BrowserAccessError)) exchange.fail(error);
    }
    this.#closed(LOST, '');
    exchange.end();
  }

  #receive(piece: Bytes, isText: boolean, last: boolean): void {
    this.#message.append(piece);
    if (!last) return;
    const bytes = this.#message.take();
    if (this.readyState !== this.OPEN) return;
    const data = isText ? decodeText(bytes) : this.binaryType === 'blob' ? new Blob([bytes]) : bytes.slice().buffer;
    this.#emit(new MessageEvent('message', { data }));
  }

  #closed(code: number, reason: string): void {
    if (this.readyState === this.CLOSED) return;
    this.readyState = this.CLOSED;
    if (code === LOST) this.#emit(new Event('error'));
    this.#emit(Object.assign(new Event('close'), { code, reason, wasClean: code !== LOST }));
  }

  #emit(event: Event): void {
    const listener = this[`on${event.type as keyof SocketEvents}`] as ((event: Event) => unknown) | null;
    this.#exchange.guard(() => listener?.call(this, event));
    this.dispatchEvent(event);
  }
}
