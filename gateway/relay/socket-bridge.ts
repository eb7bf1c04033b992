import type { Socket } from 'node:net';
import { WebSocket, WebSocketServer } from 'ws';
import { headerPairs, headerValues, withoutHeaders } from '../../client-lib/protocol/http.ts';
import {
  encodeClose,
  encodeRecord,
  GOING_AWAY,
  INTERNAL_ERROR,
  isSendableCode,
  NO_CODE,
  RecordReader,
} from '../../client-lib/protocol/socket-records.ts';
import type { Stream } from '../../client-lib/protocol/stream.ts';
import { type Bytes, type ResponseHead, SocketRecord } from '../../client-lib/protocol/wire.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { type SocketMemory, upgrade } from '../http/upgrade.ts';
import type { Visit } from '../http/visit.ts';
import type { Settings } from '../settings/definitions.ts';
import { ChunkQueue } from './chunk-queue.ts';
import type { Responder, ResponderListener } from './responder.ts';

export interface BridgeListener extends ResponderListener {
  onUploaded(bytes: number): void;
}

export interface BridgeContext {
  settings: Settings;
  budget: MemoryBudget;
}

/** Tiny messages cost far more than their bytes once they are queued, so only this much is queued at a time. */
const MAX_SEND_BYTES = 32 * 1024;
/** Only pongs can pile up beyond that, for a visitor who pings and does not read. */
const MAX_BUFFERED_BYTES = 256 * 1024;
const CLOSE_TIMEOUT_MS = 1000;
const TRY_AGAIN_LATER = 1013;

/** Completes a visitor's WebSocket handshake, and then passes its messages to and from the stream as records. */
export class SocketBridge implements Responder {
  writing = false;
  /** A WebSocket is never a response that has merely to be read to its end. */
  readonly ended = false;
  readonly #stream: Stream;
  readonly #listener: BridgeListener;
  readonly #unsent = new ChunkQueue();
  readonly #records: RecordReader;
  readonly #budget: MemoryBudget;
  #socket: WebSocket | undefined;
  #memory: SocketMemory | undefined;
  #unconfirmed = 0;
  #appIsDone = false;

  constructor(
    visit: Visit,
    head: ResponseHead,
    stream: Stream,
    { settings, budget }: BridgeContext,
    listener: BridgeListener,
  ) {
    this.#budget = budget;
    this.#stream = stream;
    this.#listener = listener;
    this.#records = new RecordReader({
      onPiece: (piece, isText, fin) => this.#send(piece, !isText, fin),
      onClose: (code, reason) => this.#close(code, reason),
    });
    const [protocol] = headerValues(head.headers, 'sec-websocket-protocol');
    const server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: settings.maxMessageBytes,
      handleProtocols: () => protocol ?? false,
    });
    const own = headerPairs(withoutHeaders(head.headers, (name) => name.startsWith('sec-websocket-')));
    server.on('headers', (lines) => lines.push(...own.map(([name, value]) => `${name}: ${value}`)));
    upgrade(visit, server, (...opened) => this.#attach(...opened));
    if (!this.#socket) queueMicrotask(() => listener.onOver());
  }

  write(chunk: Bytes, last: boolean): void {
    this.#unsent.push(chunk);
    this.#appIsDone = last;
    this.#pump();
  }

  /** The app has taken what the visitor sent. */
  resume(): void {
    this.#budget.stopGathering(this);
    if (this.#socket?.readyState === WebSocket.CLOSED) this.#listener.onOver();
    else this.#socket?.resume();
  }

  cut(isShutdown = false): void {
    if (!this.#socket) return;
    this.#close(isShutdown ? GOING_AWAY : INTERNAL_ERROR, '');
    setTimeout(() => this.#socket?.terminate(), CLOSE_TIMEOUT_MS).unref();
  }

  drop(): void {
    this.#close(TRY_AGAIN_LATER, '');
    this.#socket?.terminate();
    this.#socket = undefined;
  }

  get heldBytes(): number {
    return this.#unsent.length + (this.#memory?.heldBytes ?? 0);
  }

  #attach(socket: WebSocket, raw: Socket, memory: SocketMemory): void {
    this.#socket = socket;
    this.#memory = memory;
    // While the app is behind, the socket is paused for that reason, and `resume` ends it.
    const onTurn = (): unknown => this.#stream.heldBytes === 0 && socket.resume();
    raw.on('data', () => this.#budget.mayGather(this, memory.gatheredBytes, onTurn) || socket.pause());
    // `ws` has by then sent the visitor the fitting close code.
    socket.on('error', () => setTimeout(() => socket.terminate(), CLOSE_TIMEOUT_MS).unref());
    socket.on('ping', () => socket.bufferedAmount > MAX_BUFFERED_BYTES && socket.terminate());
    socket.on('message', (data: Buffer, isBinary) => {
      this.#listener.onUploaded(data.length);
      const record = encodeRecord(isBinary ? SocketRecord.Binary : SocketRecord.Text, data);
      // A message keeps its turn until it has left for the app.
      if (this.#stream.write(record, false)) this.#budget.stopGathering(this);
      else socket.pause();
    });
    socket.on('close', (code, reason) => {
      this.#budget.stopGathering(this);
      // If the app is still behind, what the visitor sent last has yet to reach it.
      if (this.#stream.write(encodeClose(code, reason.toString()), true)) this.#listener.onOver();
      else this.writing = true;
    });
  }

  #pump(): void {
    while (this.#socket?.readyState === WebSocket.OPEN && !this.writing) {
      const slice = this.#unsent.shift(MAX_SEND_BYTES);
      if (slice.length === 0) {
        if (this.#appIsDone) this.#close(NO_CODE, '');
        return;
      }
      try {
        this.#records.push(slice);
      } catch {
        this.cut();
      }
      this.#listener.onWritten(slice.length);
    }
  }

  #send(piece: Bytes, binary: boolean, fin: boolean): void {
    this.#unconfirmed++;
    this.writing = true;
    this.#socket?.send(piece, { binary, fin }, () => {
      if (--this.#unconfirmed > 0) return;
      this.writing = false;
      this.#pump();
    });
  }

  #close(code: number, reason: string): void {
    if (isSendableCode(code)) this.#socket?.close(code, reason);
    else this.#socket?.close();
  }
}
