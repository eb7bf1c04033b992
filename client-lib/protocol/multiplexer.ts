import { parseObject } from './batch.ts';
import { IdTable } from './id-table.ts';
import { jsonOf } from './json.ts';
import { createWindowPool, type WindowPool } from './receive-window.ts';
import { Sequencer, type SequencerOptions } from './sequencer.ts';
import { ChannelStream, type Stream, type StreamHost, type StreamListener } from './stream.ts';
import { type Bytes, CHANNEL_CREDIT, Frame, LAST, NOT_DELIVERED, ProtocolError } from './wire.ts';

export interface MultiplexerOptions extends SequencerOptions {
  onControl(message: object): void;
  /** Given at the end that answers requests. The stream's first frame, a head, follows at once. */
  accept?(stream: Stream): StreamListener;
  /** The last open stream has closed. */
  onIdle?(): void;
  /** The widest window that there is memory for. */
  affordableWindow?(): number;
}

/** Carries many streams on one channel, which take turns when the channel's credit is short. */
export class Multiplexer implements StreamHost {
  readonly sequencer: Sequencer;
  readonly windowPool: WindowPool;
  readonly #options: MultiplexerOptions;
  readonly #streams = new IdTable<ChannelStream>();
  readonly #wantingTurn = new Set<ChannelStream>();
  #turnsPlanned = false;
  #lastStream = 0;

  constructor(options: MultiplexerOptions) {
    this.#options = options;
    this.windowPool = createWindowPool(options.affordableWindow);
    this.sequencer = new Sequencer(options, (type, id, payload) => this.#receiveFrame(type, id, payload));
  }

  get streamCount(): number {
    return this.#streams.size;
  }

  get hasCredit(): boolean {
    return this.sequencer.backlog < CHANNEL_CREDIT;
  }

  /** `credit` is that in the head which is sent next, if it has one. */
  open(listener: StreamListener, credit?: number): Stream {
    const stream = this.#addStream(credit);
    stream.listener = listener;
    return stream;
  }

  sendControl(message: object): void {
    this.sequencer.write(Frame.Control, 0, jsonOf(message));
  }

  attach(...linkAndReceived: Parameters<Sequencer['attach']>): void {
    this.sequencer.attach(...linkAndReceived);
    this.#giveTurns();
  }

  receive(batch: Bytes): void {
    this.sequencer.receive(batch);
    this.#giveTurns();
  }

  /** Ends every stream, because the channel is gone. `peerReceived` is the last batch that the other end ever took in. */
  abort(code: string, peerReceived = Infinity): void {
    this.sequencer.detach();
    for (const stream of this.#streams.values()) stream.abort(stream.firstBatch > peerReceived ? NOT_DELIVERED : code);
  }

  wantTurn(stream: ChannelStream): void {
    this.#wantingTurn.add(stream);
    if (this.#turnsPlanned) return;
    this.#turnsPlanned = true;
    // Not at once: the writer has yet to learn that it must wait for `onDrain`.
    Promise.resolve().then(() => {
      this.#turnsPlanned = false;
      this.#giveTurns();
    });
  }

  forget(stream: ChannelStream): void {
    this.#streams.remove(stream.id);
    this.#wantingTurn.delete(stream);
    if (this.#streams.size === 0) this.#options.onIdle?.();
  }

  #giveTurns(): void {
    // A set's iterator also visits what is added meanwhile, which makes this a round robin.
    for (const stream of this.#wantingTurn) {
      if (!this.hasCredit) return;
      this.#wantingTurn.delete(stream);
      if (stream.takeTurn()) this.#wantingTurn.add(stream);
    }
  }

  #addStream(windowBytes?: number): ChannelStream {
    const stream = new ChannelStream(this, ++this.#lastStream, windowBytes);
    this.#streams.add(stream.id, stream);
    return stream;
  }

  #receiveFrame(typeAndFlag: number, id: number, payload: Bytes): void {
    if (typeAndFlag === Frame.Control) {
      this.#options.onControl(parseObject(payload));
      return;
    }
    const type = typeAndFlag & ~LAST;
    if (type < Frame.Head || type > Frame.Credit) throw new ProtocolError(`frame type ${typeAndFlag} is unknown`);
    if (this.#options.accept && type === Frame.Head && id === this.#lastStream + 1) {
      const stream = this.#addStream();
      stream.listener = this.#options.accept(stream);
    }
    if (id === 0 || id > this.#lastStream) throw new ProtocolError(`stream ${id} was never opened`);
    // A stream that is missing was reset here while this frame was on its way.
    this.#streams.get(id)?.receive(typeAndFlag, payload);
  }
}
