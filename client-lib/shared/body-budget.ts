import { ByteBuffer } from '../protocol/byte-buffer.ts';
import type { Bytes } from '../protocol/wire.ts';
import { subscriberOf } from './subscriber.ts';

/** Why a body was not gathered: it is over the limit for one, or it had to make room and may be sent again. */
export type BodyRefusal = 'body-too-large' | 'tab-busy';

export interface ArrivingBody {
  /** Anything that tells one app from another. */
  app?: unknown;
  address: string;
  /** Its Content-Length. */
  announced: string | null | undefined;
  read(): Promise<Uint8Array | undefined>;
}

interface Holder {
  app: unknown;
  subscriber: string;
  buffer: ByteBuffer;
  refuse(refusal: BodyRefusal): void;
}

/** The holders that share a key, for the key under which the most is held. Of equals, the oldest. */
function largestGroup(holders: Iterable<Holder>, keyOf: (holder: Holder) => unknown): Holder[] {
  const sums = new Map<unknown, number>();
  for (const holder of holders) sums.set(keyOf(holder), (sums.get(keyOf(holder)) ?? 0) + holder.buffer.bytes.length);
  const [key] = [...sums].reduce((most, next) => (next[1] > most[1] ? next : most));
  return [...holders].filter((holder) => keyOf(holder) === key);
}

/** Gathers request bodies in bounded memory. When that is full, the app and visitor that hold the most lose a body. */
export class BodyBudget {
  readonly #bodyBytes: number;
  readonly #holders = new Set<Holder>();
  #freeBytes: number;

  constructor(bodyBytes: number, totalBytes: number) {
    this.#bodyBytes = bodyBytes;
    this.#freeBytes = totalBytes;
  }

  /** A refusal can come while a read is pending, which the caller then has to end. */
  gather(body: ArrivingBody): Promise<Bytes | BodyRefusal> {
    return new Promise((resolve, reject) => {
      const buffer = new ByteBuffer((size) => new Uint8Array(Math.min(size, this.#bodyBytes)));
      const holder: Holder = { app: body.app, subscriber: subscriberOf(body.address), buffer, refuse: resolve };
      this.#holders.add(holder);
      this.#fill(holder, body)
        .finally(() => this.#release(holder))
        .then(resolve, reject);
    });
  }

  async #fill(holder: Holder, { announced, read }: ArrivingBody): Promise<Bytes | BodyRefusal> {
    const { buffer } = holder;
    if (Number(announced) > this.#bodyBytes) return 'body-too-large';
    for (let chunk = await read(); chunk && this.#holders.has(holder); chunk = await read()) {
      if (buffer.length + chunk.length > this.#bodyBytes) return 'body-too-large';
      // The buffer's spare room is memory too.
      this.#freeBytes += buffer.bytes.length;
      buffer.append(chunk);
      this.#freeBytes -= buffer.bytes.length;
      while (this.#freeBytes < 0) this.#refuseLargest();
    }
    return buffer.bytes.slice(0, buffer.length);
  }

  #refuseLargest(): void {
    const ofApp = largestGroup(this.#holders, ({ app }) => app);
    const ofVisitor = largestGroup(ofApp, ({ subscriber }) => subscriber);
    const [largest] = largestGroup(ofVisitor, (holder) => holder) as [Holder];
    this.#release(largest);
    largest.refuse('tab-busy');
  }

  #release(holder: Holder): void {
    this.#holders.delete(holder);
    this.#freeBytes += holder.buffer.bytes.length;
    holder.buffer.take();
  }
}
