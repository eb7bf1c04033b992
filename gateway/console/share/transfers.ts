import { type FetchHandler, Response } from 'browseraccess';
import { useMemo } from 'preact/hooks';
import { useRedraw } from '../redraw.ts';

interface Span {
  start: number;
  end: number;
}

/** One visitor's download of one file, however many ranges it takes. */
export interface Transfer {
  id: number;
  path: string;
  address: string;
  size: number;
  state: 'sending' | 'done' | 'stopped' | 'changed' | 'received';
  at: number;
  /** What responses that have ended have sent, and the others. */
  sent: Span[];
  sending: Set<Span>;
}

const MAX_SHOWN = 30;
const MAX_SPANS = 256;
const REDRAW_MS = 200;

function merged(spans: Span[]): Span[] {
  const joined: Span[] = [];
  for (const { start, end } of spans.toSorted((one, other) => one.start - other.start)) {
    const last = joined.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else joined.push({ start, end });
  }
  return joined.slice(0, MAX_SPANS);
}

export const sentOf = ({ sent, sending }: Transfer): number =>
  merged([...sent, ...sending]).reduce((sum, { start, end }) => sum + end - start, 0);

class TransferLog {
  /** The newest first. */
  recent: Transfer[] = [];
  active = 0;
  watchedSince = 0;
  readonly #redraw: () => void;
  #lastId = 0;

  constructor(redraw: () => void) {
    this.#redraw = redraw;
  }

  /** Wraps a handler, to count the bytes of each file as the visitor takes them. */
  watch(handler: FetchHandler): FetchHandler {
    this.watchedSince = Date.now();
    return async (request, info) => {
      this.#countActive(1);
      const response = await Promise.resolve(handler(request, info)).finally(() => this.#countActive(-1));
      const [{ pathname, searchParams }, { status, headers }] = [new URL(request.url), response];
      // Pages and errors have no Accept-Ranges.
      const isDownload =
        status < 300 && request.method === 'GET' && headers.has('accept-ranges') && !searchParams.has('thumbnail');
      if (!isDownload && status !== 409 && status !== 201) return response;
      const [, start = 0, size = headers.get('content-length')] =
        /(\d+)-\d+\/(\d+)/.exec(headers.get('content-range') ?? '') ?? [];
      const path = decodeURIComponent(pathname) + (searchParams.has('zip') ? ' as a ZIP' : '');
      const transfer = this.#rowFor(path, info.address, isDownload ? Number(size) : 0);
      transfer.state = isDownload ? 'sending' : status === 409 ? 'changed' : 'received';
      return isDownload && response.body
        ? new Response(this.#count(response.body, transfer, Number(start)), response)
        : response;
    };
  }

  #rowFor(path: string, address: string, size: number): Transfer {
    const known = this.recent.find((one) => one.path === path && one.address === address && one.size === size);
    if (known) return Object.assign(known, { at: Date.now() });
    const transfer: Transfer = {
      id: ++this.#lastId,
      path,
      address,
      size,
      state: 'sending',
      at: Date.now(),
      sent: [],
      sending: new Set(),
    };
    const isKept = (other: Transfer, index: number): boolean => index < MAX_SHOWN || other.state === 'sending';
    this.recent = [transfer, ...this.recent].filter(isKept).slice(0, MAX_SHOWN * 2);
    return transfer;
  }

  /** It reads only when it is read, whereas a pipe would hold chunks of its own for each stalled visitor. */
  #count(body: ReadableStream<Uint8Array>, transfer: Transfer, start: number): ReadableStream<Uint8Array> {
    const [reader, span] = [body.getReader(), { start, end: start }];
    const end = (hasFailed = false): void => {
      if (!transfer.sending.delete(span)) return;
      transfer.sent = merged([...transfer.sent, span]);
      if (hasFailed) Object.assign(transfer, { state: 'changed', at: Date.now() });
      else if (transfer.sending.size === 0) transfer.state = sentOf(transfer) >= transfer.size ? 'done' : 'stopped';
      this.#countActive(-1);
    };
    const source: UnderlyingDefaultSource<Uint8Array> = {
      pull: async (stream) => {
        const { value } = await reader.read();
        if (value) {
          span.end += value.length;
          stream.enqueue(value);
          this.#redraw();
        } else {
          end();
          stream.close();
        }
      },
      cancel(reason) {
        end();
        return reader.cancel(reason);
      },
    };
    reader.closed.catch((error: { code?: string; name?: string }) =>
      end(error?.code !== 'aborted' && error?.name !== 'AbortError'),
    );
    transfer.sending.add(span);
    this.#countActive(1);
    return new ReadableStream(source, { highWaterMark: 0 });
  }

  #countActive(change: number): void {
    this.active += change;
    this.#redraw();
  }
}

export function useTransfers(): TransferLog {
  const redraw = useRedraw(REDRAW_MS);
  return useMemo(() => new TransferLog(redraw), []);
}
