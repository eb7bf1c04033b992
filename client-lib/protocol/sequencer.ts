import {
  BatchWriter,
  batchAcknowledgement,
  batchNumber,
  type FrameHandler,
  readFrames,
  SEAL_AT_BYTES,
} from './batch.ts';
import { NO_BYTES } from './byte-buffer.ts';
import { ACK_AFTER_BYTES, BATCH_HEADER_BYTES, type Bytes, Frame, type Link, ProtocolError } from './wire.ts';

export interface SequencerOptions {
  maxFrameBytes: number;
  /** Runs a task once all that is ready in this turn of the event loop has been written. */
  defer(task: () => void): void;
}

/** Delivers frames exactly once and in order, over links that come and go. */
export class Sequencer {
  /** The number of the last batch taken in. */
  received = 0;
  readonly #options: SequencerOptions;
  readonly #onFrame: FrameHandler;
  readonly #writer = new BatchWriter();
  readonly #unacknowledged: Bytes[] = [];
  #unacknowledgedBytes = 0;
  #sent = 0;
  #bytesToAcknowledge = 0;
  #flushPlanned = false;
  #link: Pick<Link, 'send'> | undefined;

  constructor(options: SequencerOptions, onFrame: FrameHandler) {
    this.#options = options;
    this.#onFrame = onFrame;
  }

  /** Bytes written here that the other end has not yet acknowledged. */
  get backlog(): number {
    return this.#unacknowledgedBytes + this.#writer.length;
  }

  get awaitsAcknowledgement(): boolean {
    return this.#unacknowledged.length > 0;
  }

  /** The number of the batch that is being written. */
  get nextNumber(): number {
    return this.#sent + 1;
  }

  /** The memory that the backlog takes, with the buffers that are kept for reuse. */
  get heldBytes(): number {
    return this.#unacknowledged.reduce((sum, batch) => sum + batch.buffer.byteLength, this.#writer.heldBytes);
  }

  /** Moves to a new link, and sends again whatever came after the batch that the other end has. */
  attach(link: Pick<Link, 'send'>, peerReceived: number): void {
    if (peerReceived < this.#sent - this.#unacknowledged.length) {
      throw new ProtocolError('a resume asks for batches that were already acknowledged');
    }
    this.#forgetUpTo(peerReceived);
    this.#link = link;
    for (const batch of this.#unacknowledged) link.send(batch);
  }

  detach(): void {
    this.#link = undefined;
  }

  write(type: number, stream: number, payload: string | Uint8Array): void {
    this.#writer.add(type, stream, payload);
    if (this.#writer.length >= SEAL_AT_BYTES) this.flush();
    else this.#planFlush();
  }

  flushFrom(bytes: number): void {
    if (this.#writer.length >= bytes) this.flush();
  }

  flush(): void {
    if (this.#writer.length > 0) {
      const batch = this.#writer.seal(++this.#sent, this.received);
      this.#unacknowledged.push(batch);
      this.#unacknowledgedBytes += batch.length;
      this.#send(batch);
    } else if (this.#bytesToAcknowledge >= ACK_AFTER_BYTES) {
      this.#send(this.#writer.seal(0, this.received));
    }
  }

  /** Makes the other end answer, if only with an acknowledgement. */
  ping(): void {
    this.#writer.dropSpares();
    const writer = new BatchWriter();
    writer.add(Frame.Ping, 0, NO_BYTES);
    this.#send(writer.seal(0, this.received));
  }

  receive(batch: Bytes): void {
    this.#forgetUpTo(batchAcknowledgement(batch));
    const number = batchNumber(batch);
    if (number > 0) {
      if (number !== this.received + 1) throw new ProtocolError(`batch ${number} follows batch ${this.received}`);
      this.received = number;
      this.#bytesToAcknowledge += batch.length;
      readFrames(batch, this.#options.maxFrameBytes, this.#onFrame);
    } else if (batch.length > BATCH_HEADER_BYTES) {
      if (batch[BATCH_HEADER_BYTES] !== Frame.Ping) throw new ProtocolError('an unnumbered batch is not a ping');
      this.#bytesToAcknowledge = ACK_AFTER_BYTES;
      this.#writer.dropSpares();
    }
    if (this.#bytesToAcknowledge >= ACK_AFTER_BYTES) this.#planFlush();
  }

  #send(batch: Bytes): void {
    this.#bytesToAcknowledge = 0;
    this.#link?.send(batch);
  }

  #planFlush(): void {
    if (this.#flushPlanned) return;
    this.#flushPlanned = true;
    this.#options.defer(() => {
      this.#flushPlanned = false;
      this.flush();
    });
  }

  #forgetUpTo(number: number): void {
    if (number > this.#sent) throw new ProtocolError(`batch ${number} is acknowledged but was never sent`);
    while (this.#unacknowledged.length > this.#sent - number) {
      const batch = this.#unacknowledged.shift() as Bytes;
      this.#unacknowledgedBytes -= batch.length;
      this.#writer.recycle(batch);
    }
  }
}
