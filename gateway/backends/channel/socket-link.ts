import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { NO_BYTES } from '../../../client-lib/protocol/byte-buffer.ts';
import { GOING_AWAY } from '../../../client-lib/protocol/socket-records.ts';
import type { Bytes, Link, LinkListener, Transport } from '../../../client-lib/protocol/wire.ts';
import { MAX_BACKLOG } from './backlog.ts';

const CLOSE_TIMEOUT_MS = 1000;

export class SocketLink implements Link {
  readonly transport: Transport;
  listener!: LinkListener;
  onAdmitted: (() => void) | undefined;
  readonly #socket: WebSocket;
  #closed = false;

  /** `transport` is another where the socket comes from another node that has the tab's own link. */
  constructor(socket: WebSocket, raw: Socket, transport: Transport = 'websocket') {
    this.transport = transport;
    this.#socket = socket;
    socket.on('message', (data: Buffer) =>
      this.#deliver(new Uint8Array(data.buffer, data.byteOffset, data.length) as Bytes),
    );
    // On a slow uplink, a message that is still arriving is a sign of life too.
    raw.on('data', () => this.#deliver(NO_BYTES));
    socket.on('error', () => socket.terminate());
    socket.on('close', (code) => {
      if (this.#closed) return;
      this.#closed = true;
      // A browser sends this code for a page or worker that is being closed.
      this.listener.onClose(code === GOING_AWAY);
    });
  }

  send(batch: Bytes): void {
    // A tab could acknowledge batches that it never reads.
    if (this.#socket.bufferedAmount > MAX_BACKLOG) this.#socket.terminate();
    else this.#socket.send(batch);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#socket.close();
    setTimeout(() => this.#socket.terminate(), CLOSE_TIMEOUT_MS).unref();
  }

  #deliver(bytes: Bytes): void {
    if (!this.#closed) this.listener.onBytes(bytes);
  }
}
