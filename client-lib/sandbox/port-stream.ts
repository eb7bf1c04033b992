import { Exchange, type ExchangeHandler, type ExchangeStream } from '../http/exchange.ts';
import { ByteBuffer, decodeText, encodeText } from '../protocol/byte-buffer.ts';
import { headerPairs } from '../protocol/http.ts';
import { encodeClose, encodeRecord, RecordReader } from '../protocol/socket-records.ts';
import { type Bytes, type RequestHead, type ResponseHead, SocketRecord, type TabLimits } from '../protocol/wire.ts';
import { type Passage, WINDOW_BYTES } from '../shared/sandbox-messages.ts';

/** The console's own channel applies the true ones. */
const NO_LIMITS = { frameBytes: Infinity } as TabLimits;

/** Carries one request over a MessagePort, so that a handler meets the same Request, Response and socket as in a tab. */
export class PortStream implements ExchangeStream {
  credit = WINDOW_BYTES;
  readonly #port: MessagePort;
  readonly #exchange: Exchange;
  #records: RecordReader | undefined;
  #unreadBytes = 0;
  #owesGo = false;

  constructor(port: MessagePort, handler: ExchangeHandler) {
    this.#port = port;
    this.#exchange = new Exchange(this, NO_LIMITS, new Map([[0, handler]]));
    port.onmessage = ({ data }: MessageEvent<Passage>) => this.#receive(data);
  }

  start(head: RequestHead, hasBody: boolean): void {
    this.#exchange.onHead(head, !hasBody && !head.websocket);
  }

  sendHead(json: string): void {
    const head: ResponseHead = JSON.parse(json);
    if (head.status === 101) this.#records = this.#readRecords();
    this.#send({ type: 'head', ...head, headers: headerPairs(head.headers) });
  }

  write(chunk: Uint8Array, last: boolean): boolean {
    // A view would take its whole buffer along.
    const copy = new Uint8Array(chunk);
    if (this.#records) this.#records.push(copy);
    else this.#send({ type: 'data', chunk: copy, last });
    // No `go` follows the last chunk.
    if (last) return true;
    const hadCredit = this.credit > 0;
    this.credit -= chunk.length;
    if (hadCredit && this.credit <= 0) this.#send({ type: 'wait' });
    return this.credit > 0;
  }

  reset(): void {
    this.#send({ type: 'reset' });
  }

  consumed(bytes: number): void {
    this.#unreadBytes -= bytes;
    if (this.#unreadBytes > 0 || !this.#owesGo) return;
    this.#owesGo = false;
    this.#send({ type: 'go' });
  }

  #receive(passage: Passage): void {
    if (passage.type === 'data') this.#deliver(passage.chunk, passage.last);
    if (passage.type === 'close') this.#deliver(encodeClose(passage.code, passage.reason), true);
    if (passage.type === 'reset') this.#exchange.onReset('visitor-left');
    if (passage.type === 'message') {
      const { data } = passage;
      this.#deliver(
        typeof data === 'string'
          ? encodeRecord(SocketRecord.Text, encodeText(data))
          : encodeRecord(SocketRecord.Binary, new Uint8Array(data)),
        false,
      );
    }
    if (passage.type === 'wait') {
      this.#owesGo = true;
      this.consumed(0);
    }
    if (passage.type === 'go') {
      this.credit = WINDOW_BYTES;
      this.#exchange.onCredit?.();
      this.#exchange.onDrain();
    }
  }

  #deliver(chunk: Bytes, last: boolean): void {
    this.#unreadBytes += chunk.length;
    this.#exchange.onData(chunk, last);
  }

  #readRecords(): RecordReader {
    const message = new ByteBuffer();
    return new RecordReader({
      onPiece: (piece, isText, last) => {
        message.append(piece);
        if (last)
          this.#send({ type: 'message', data: isText ? decodeText(message.take()) : message.take().slice().buffer });
      },
      onClose: (code, reason) => this.#send({ type: 'close', code, reason }),
    });
  }

  #send(passage: Passage): void {
    this.#port.postMessage(passage);
  }
}
