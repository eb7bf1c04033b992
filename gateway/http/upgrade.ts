import type { Socket } from 'node:net';
import type { WebSocket, WebSocketServer } from 'ws';
import { CHUNK_BYTES } from './held-bytes.ts';
import type { Visit } from './visit.ts';

const WEB_SOCKET_BYTES = 2048;

/** What `ws` holds for a socket. It does not tell of a message until that is whole, so the bytes are counted on their way in. */
export class SocketMemory {
  /** Since the last message ended. */
  gatheredBytes = 0;
  readonly #socket: WebSocket & { _receiver?: { _fragments?: unknown[] } };
  readonly #raw: Socket;

  constructor(socket: WebSocket, raw: Socket, { connection }: Visit) {
    this.#socket = socket;
    this.#raw = raw;
    let lastChunkBytes = 0;
    raw.prependListener('data', (chunk: Buffer) => {
      lastChunkBytes = chunk.length + CHUNK_BYTES;
      this.gatheredBytes += lastChunkBytes;
      connection?.note(lastChunkBytes);
    });
    // The next message may have begun in the same chunk. A ping between fragments frees nothing.
    const onEnd = (data: Buffer): void => {
      if (this.#fragments === 0) this.gatheredBytes = Math.max(0, lastChunkBytes - data.length);
    };
    socket.on('message', onEnd).on('ping', onEnd).on('pong', onEnd);
  }

  get heldBytes(): number {
    if (this.#socket.readyState === this.#socket.CLOSED) return 0;
    const gathered = this.gatheredBytes + this.#fragments * CHUNK_BYTES + this.#raw.readableLength;
    return WEB_SOCKET_BYTES + gathered + this.#socket.bufferedAmount;
  }

  get #fragments(): number {
    return this.#socket._receiver?._fragments?.length ?? 0;
  }
}

/** Completes a WebSocket handshake. A malformed one is refused by `ws`, and `onOpen` is then never called. */
export function upgrade(
  visit: Visit,
  server: WebSocketServer,
  onOpen: (socket: WebSocket, raw: Socket, memory: SocketMemory) => void,
): void {
  const { socket } = visit.incoming;
  visit.outgoing.detachSocket(socket);
  // `ws` writes the 101 as text, and a header has one byte for each character.
  socket.setDefaultEncoding('latin1');
  server.handleUpgrade(visit.incoming, socket, Buffer.alloc(0), (webSocket) => {
    const memory = new SocketMemory(webSocket, socket, visit);
    visit.connection?.upgraded(visit.isRelayed ? { heldBytes: 0 } : memory);
    onOpen(webSocket, socket, memory);
  });
}
