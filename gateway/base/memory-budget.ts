import { collectIfGrownBy } from './buffer-gc.ts';
import type { Holder } from './holder.ts';
import { Turns } from './turns.ts';
import { chooseVictims } from './victims.ts';

const MEASURE_EVERY_MS = 250;
/** Asking takes time. Unless memory is tight, one measure is left out for each so many holders. */
const HOLDERS_PER_SKIP = 2000;
/** Parts of the budget: above which senders are slowed, down to which it is cleared once full, and that tabs may keep. */
const TIGHT = 0.7;
const CLEARED = 0.9;
const FOR_TABS = 0.5;
/** Credit cannot be taken back, so the first of a crowd must leave room for the rest. */
const FOR_WINDOWS = 1 / 16;
/** A message or body of up to this size never waits for a turn. */
const SMALL_BYTES = 64 * 1024;

/**
 * Keeps all that the gateway holds for others within one limit. It asks the holders what they have, and keeps no
 * account that could drift. Whatever takes bytes in says so with `note`, which brings the next asking forward.
 */
export class MemoryBudget {
  readonly limit: number;
  /** As last measured. */
  heldBytes = 0;
  /** The widest window that every streaming body could have. */
  affordableWindow = Infinity;
  readonly #single = new Set<Holder>();
  readonly #sources: (() => Iterable<Holder>)[] = [() => this.#single];
  readonly #turns = new Turns();
  readonly #timer = setInterval(() => this.#tick(), MEASURE_EVERY_MS).unref();
  #bytesUntilMeasure = 0;
  #ticksToSkip = 0;
  #droppedInThisTurn = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  get isTight(): boolean {
    return this.heldBytes > this.limit * TIGHT;
  }

  /** What windows may come to together, before they get narrower. */
  get windowBytes(): number {
    return this.limit * FOR_WINDOWS;
  }

  /** What is dropped stays in memory until this turn of the event loop ends, and one turn can bring thousands of requests. */
  get isOverrun(): boolean {
    return this.#droppedInThisTurn > this.limit / 16;
  }

  /** Counts a holder that lives long, until the returned function is called. */
  hold(holder: Holder): () => void {
    this.#single.add(holder);
    return () => void this.#single.delete(holder);
  }

  /** Counts whatever holders a part has at the time. */
  track(source: () => Iterable<Holder>): void {
    this.#sources.push(source);
  }

  /** Negative for bytes that were noted and have gone again. Once it is tight, a measure may have written those off already. */
  note(bytes: number): void {
    if (bytes < 0 && this.isTight) return;
    this.#bytesUntilMeasure -= bytes;
    if (this.#bytesUntilMeasure >= 0) return;
    this.#bytesUntilMeasure = Infinity;
    // Not at once, since the caller may be among those who are dropped. A timer would come after thousands more reads.
    queueMicrotask(() => this.#measure());
  }

  /** For what has to arrive whole before it can leave. If this says no, wait for `resume`. End with `stopGathering`. */
  mayGather(gatherer: object, gathered: number, resume: () => void): boolean {
    return gathered <= SMALL_BYTES || !this.isTight || this.#turns.ask(gatherer, resume);
  }

  stopGathering(gatherer: object): void {
    this.#turns.leave(gatherer);
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #onTurnEnd(): void {
    this.#droppedInThisTurn = 0;
  }

  #tick(): void {
    if (this.#ticksToSkip-- <= 0) this.#measure();
    this.#turns.advance(!this.isTight);
  }

  #measure(): void {
    const { limit } = this;
    let [held, holders, streamed, streams] = [0, 0, 0, 0];
    for (const source of this.#sources) {
      for (const holder of source()) {
        const bytes = holder.heldBytes;
        held += bytes;
        holders++;
        if (!holder.isStreaming) continue;
        streamed += bytes;
        streams++;
      }
    }
    this.heldBytes = held > limit ? this.#clear(held) : held;
    const spare = (limit * TIGHT - (held - streamed)) / 2;
    this.affordableWindow = this.isTight ? 0 : Math.min(spare, this.windowBytes) / Math.max(1, streams);
    this.#bytesUntilMeasure = Math.max(limit / 32, (limit - this.heldBytes) / 4);
    this.#ticksToSkip = this.isTight ? 0 : Math.floor(holders / HOLDERS_PER_SKIP);
    // What was let go stays resident until it is collected, and V8 would let it grow to a multiple of the budget.
    if (held > limit / 4) collectIfGrownBy(limit / 4);
  }

  /** Returns what is held afterwards. */
  #clear(held: number): number {
    const holders = this.#sources.flatMap((source) => [...source()]);
    const target = this.limit * CLEARED;
    for (const victim of chooseVictims(holders, held - target, this.limit * FOR_TABS, Date.now())) victim.drop();
    if (this.#droppedInThisTurn === 0) setImmediate(() => this.#onTurnEnd());
    this.#droppedInThisTurn += held - target;
    return target;
  }
}
