import type { Occupant } from '../base/capacity.ts';
import type { FailureCode } from '../http/failures.ts';
import { hasRequestBody, uploadWasCut } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';

/** Why a body was given up. Without a code, its visitor has left. */
export class BodyEnded extends Error {
  readonly code: FailureCode | undefined;

  constructor(code?: FailureCode) {
    super(code);
    this.code = code;
  }
}

/** A visitor's body, chunk by chunk. Unlike the stream's own iterator, it leaves the connection whole for an answer. */
export class BodyReader implements Occupant {
  readonly waitsForVisitor = true;
  stillSince = Date.now();
  readonly #visit: Visit;
  readonly #stallMs: number;
  #stoppedBy: FailureCode | undefined;
  #wake: (() => void) | undefined;

  constructor(visit: Visit, stallSeconds: number) {
    this.#visit = visit;
    this.#stallMs = stallSeconds * 1000;
  }

  displace(): void {
    this.stop('too-many-requests');
  }

  stop(code: FailureCode): void {
    this.#stoppedBy = code;
    this.#wake?.();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    const { incoming } = this.#visit;
    if (!hasRequestBody(this.#visit)) return;
    const wake = (): void => this.#wake?.();
    const stall = setTimeout(() => this.stop('upload-stalled'), this.#stallMs);
    incoming.on('readable', wake).on('end', wake).on('close', wake);
    try {
      while (!incoming.readableEnded) {
        if (this.#stoppedBy || incoming.destroyed) throw new BodyEnded(this.#stoppedBy);
        const chunk: Buffer | null = incoming.read();
        if (chunk) {
          this.stillSince = Date.now();
          stall.refresh();
          yield chunk;
        } else {
          await new Promise<void>((resolve) => {
            this.#wake = resolve;
          });
        }
      }
      if (uploadWasCut(this.#visit)) throw new BodyEnded();
    } finally {
      clearTimeout(stall);
      incoming.off('readable', wake).off('end', wake).off('close', wake).resume();
    }
  }
}
