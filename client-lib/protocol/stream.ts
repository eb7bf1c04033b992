import { parseObject } from './batch.ts';
import { copyToBlocks, releaseBlock } from './blocks.ts';
import { decodeText, isBorrowed, readUint, writeUint } from './byte-buffer.ts';
import { ReceiveWindow, type WindowPool } from './receive-window.ts';
import type { Sequencer } from './sequencer.ts';
import { type Bytes, Frame, LAST, MAX_DATA_BYTES, ProtocolError, type RequestHead, STREAM_CREDIT } from './wire.ts';

/** One end's hold on a request and its response. Once the stream is over, its methods do nothing. */
export interface Stream {
  /** The bytes that it keeps until the other end can take them. */
  readonly heldBytes: number;
  /** How many more bytes the other end has room for. */
  readonly credit: number;
  sendHead(json: string, last: boolean): void;
  /** Takes the chunk whatever its size. After `false`, wait for `onDrain`, and leave the chunk unchanged until then. */
  write(chunk: Uint8Array, last: boolean): boolean;
  /** Says that the reader is done with this many bytes, which lets the other end send more. */
  consumed(bytes: number): void;
  reset(code: string): void;
}

export interface StreamListener {
  onHead(head: object, last: boolean): void;
  /** The chunk is a view of its batch: copy it to keep it. */
  onData(chunk: Bytes, last: boolean): void;
  onDrain(): void;
  /** `credit` has grown. */
  onCredit?(): void;
  onReset(code: string): void;
}

/** What a stream needs of its channel. */
export interface StreamHost {
  readonly sequencer: Sequencer;
  readonly windowPool: WindowPool;
  readonly hasCredit: boolean;
  wantTurn(stream: ChannelStream): void;
  forget(stream: ChannelStream): void;
}

/** A stream that shares a channel with others and sends only what it has credit for. */
export class ChannelStream implements Stream {
  readonly id: number;
  /** The batch that has its first frame, if this end opened it. */
  readonly firstBatch: number;
  listener!: StreamListener;
  readonly #channel: StreamHost;
  readonly #window: ReceiveWindow;
  readonly #unsent: Uint8Array[] = [];
  #credit = STREAM_CREDIT;
  #sending: 'open' | 'ending' | 'ended' = 'open';
  #receiving = true;
  #over = false;

  constructor(channel: StreamHost, id: number, windowBytes?: number) {
    this.id = id;
    this.firstBatch = channel.sequencer.nextNumber;
    this.#channel = channel;
    this.#window = new ReceiveWindow(channel.windowPool, windowBytes);
  }

  get heldBytes(): number {
    return this.#unsent.reduce((sum, chunk) => sum + chunk.buffer.byteLength, 0);
  }

  get credit(): number {
    return this.#unsent.reduce((left, chunk) => left - chunk.length, this.#credit);
  }

  sendHead(json: string, last: boolean): void {
    if (this.#sending === 'open') this.#send(Frame.Head, json, last);
  }

  write(chunk: Uint8Array, last: boolean): boolean {
    if (this.#sending !== 'open') return true;
    const fits = chunk.length <= Math.min(this.#credit, MAX_DATA_BYTES) && this.#channel.hasCredit;
    if (this.#unsent.length === 0 && (fits || chunk.length === 0)) {
      this.#credit -= chunk.length;
      if (last || chunk.length > 0) this.#send(Frame.Data, chunk, last);
      return true;
    }
    if (isBorrowed(chunk)) this.#unsent.push(...copyToBlocks(chunk));
    else if (chunk.length > 0) this.#unsent.push(chunk);
    if (last) this.#sending = 'ending';
    this.#channel.wantTurn(this);
    return false;
  }

  /** Sends one frame of waiting data, and says whether it could send another. */
  takeTurn(): boolean {
    const chunk = this.#unsent[0];
    if (!chunk || this.#credit === 0) return false;
    const size = Math.min(chunk.length, this.#credit, MAX_DATA_BYTES);
    if (size === chunk.length) this.#unsent.shift();
    else this.#unsent[0] = chunk.subarray(size);
    this.#credit -= size;
    const drained = this.#unsent.length === 0;
    this.#send(Frame.Data, chunk.subarray(0, size), drained && this.#sending === 'ending');
    if (size === chunk.length) releaseBlock(chunk);
    if (drained) this.listener.onDrain();
    return !drained;
  }

  consumed(bytes: number): void {
    const credit = this.#receiving ? this.#window.consume(bytes) : 0;
    if (credit === 0) return;
    const payload = new Uint8Array(4);
    writeUint(payload, 0, 4, credit);
    this.#channel.sequencer.write(Frame.Credit, this.id, payload);
  }

  reset(code: string): void {
    if (this.#over) return;
    this.#channel.sequencer.write(Frame.Reset, this.id, code);
    this.#close();
  }

  /** Ends the stream from the other end's side. */
  abort(code: string): void {
    this.#close();
    this.listener.onReset(code);
  }

  receive(typeAndFlag: number, payload: Bytes): void {
    const type = typeAndFlag & ~LAST;
    if (type === Frame.Reset) {
      this.abort(decodeText(payload));
    } else if (type === Frame.Credit) {
      if (payload.length !== 4) throw new ProtocolError('a credit frame is not four bytes long');
      this.#credit += readUint(payload, 0, 4);
      if (this.#unsent.length > 0) this.#channel.wantTurn(this);
      this.listener.onCredit?.();
    } else {
      this.#receiveContent(type, payload, type !== typeAndFlag);
    }
  }

  #receiveContent(type: number, payload: Bytes, last: boolean): void {
    if (!this.#receiving) throw new ProtocolError('a frame follows the end of its stream');
    if (last) this.#receiving = false;
    if (type === Frame.Head) {
      const head: Partial<RequestHead> = parseObject(payload);
      if (head.method && head.credit) this.#credit = Math.min(this.#credit, head.credit >>> 0);
      this.listener.onHead(head, last);
    } else {
      this.#window.receive(payload.length);
      this.listener.onData(payload, last);
    }
    if (last && this.#sending === 'ended') this.#close();
  }

  #send(type: number, payload: string | Uint8Array, last: boolean): void {
    this.#channel.sequencer.write(last ? type | LAST : type, this.id, payload);
    if (!last) return;
    this.#sending = 'ended';
    if (!this.#receiving) this.#close();
  }

  #close(): void {
    if (this.#over) return;
    this.#over = true;
    this.#sending = 'ended';
    this.#receiving = false;
    this.#unsent.length = 0;
    this.#window.close();
    this.#channel.forget(this);
  }
}
