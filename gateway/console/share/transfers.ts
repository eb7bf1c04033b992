import { type FetchHandler, Response } from 'browseraccess';
import { useEffect, useMemo, useState } from 'preact/hooks';

export interface Transfer {
  id: number;
  path: string;
  address: string;
  sent: number;
  size: number;
  state: 'sending' | 'done' | 'stopped';
}

const MAX_SHOWN = 30;
const REDRAW_MS = 200;

class TransferLog {
  /** The newest first. */
  recent: Transfer[] = [];
  active = 0;
  readonly #redraw: () => void;
  #lastId = 0;
  #isRedrawPlanned = false;

  constructor(redraw: () => void) {
    this.#redraw = redraw;
  }

  /** Wraps a handler, to count the bytes of each file as the visitor takes them. */
  watch(handler: FetchHandler): FetchHandler {
    return async (request, info) => {
      const response = await handler(request, info);
      // Listings and errors have no Accept-Ranges.
      if (!response.body || request.method === 'HEAD' || !response.headers.has('accept-ranges')) return response;
      const path = decodeURIComponent(new URL(request.url).pathname);
      const size = Number(response.headers.get('content-length'));
      const transfer: Transfer = { id: ++this.#lastId, path, address: info.address, sent: 0, size, state: 'sending' };
      const isKept = (other: Transfer, index: number): boolean => index < MAX_SHOWN || other.state === 'sending';
      this.recent = [transfer, ...this.recent].filter(isKept).slice(0, MAX_SHOWN * 2);
      return new Response(this.#count(response.body, transfer), response);
    };
  }

  /** It reads only when it is read, whereas a pipe would hold chunks of its own for each stalled visitor. */
  #count(body: ReadableStream<Uint8Array>, transfer: Transfer): ReadableStream<Uint8Array> {
    const reader = body.getReader();
    const end = (state: Transfer['state']): void => {
      if (transfer.state !== 'sending') return;
      transfer.state = state;
      this.active--;
      this.#planRedraw();
    };
    const source: UnderlyingDefaultSource<Uint8Array> = {
      pull: async (stream) => {
        const { value } = await reader.read();
        if (value) {
          transfer.sent += value.length;
          stream.enqueue(value);
          this.#planRedraw();
        } else {
          end('done');
          stream.close();
        }
      },
      cancel(reason) {
        end('stopped');
        return reader.cancel(reason);
      },
    };
    reader.closed.catch(() => end('stopped'));
    this.active++;
    this.#planRedraw();
    return new ReadableStream(source, { highWaterMark: 0 });
  }

  #planRedraw(): void {
    if (this.#isRedrawPlanned) return;
    this.#isRedrawPlanned = true;
    setTimeout(() => {
      this.#isRedrawPlanned = false;
      this.#redraw();
    }, REDRAW_MS);
  }
}

/** The log of transfers. While one is under way, the browser asks before it closes the tab. */
export function useTransfers(): TransferLog {
  const [, setVersion] = useState(0);
  const log = useMemo(() => new TransferLog(() => setVersion((version) => version + 1)), []);
  const isBusy = log.active > 0;
  useEffect(() => {
    const warn = (event: Event): void => event.preventDefault();
    if (isBusy) addEventListener('beforeunload', warn);
    return () => removeEventListener('beforeunload', warn);
  }, [isBusy]);
  return log;
}
