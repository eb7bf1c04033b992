import { type Bytes, type Link, type LinkListener, SOCKET_PATH } from '../protocol/wire.ts';

/** Node has a global WebSocket only from version 22. The name is in a variable to keep `ws` out of pages' bundles. */
async function loadWebSocket(): Promise<typeof WebSocket> {
  const fallback = 'ws';
  return globalThis.WebSocket ?? (await import(/* @vite-ignore */ /* webpackIgnore: true */ fallback)).WebSocket;
}

export class WebSocketLink implements Link {
  readonly transport = 'websocket';
  listener: LinkListener;
  #socket: WebSocket | undefined;
  #closed = false;

  constructor(gateway: string, hello: Bytes, listener: LinkListener) {
    this.listener = listener;
    this.#open(gateway, hello).catch(() => this.#lose());
  }

  send(batch: Bytes): void {
    if (this.#socket?.readyState === 1) this.#socket.send(batch);
  }

  close(): void {
    this.#closed = true;
    this.#socket?.close();
  }

  async #open(gateway: string, hello: Bytes): Promise<void> {
    const Socket = await loadWebSocket();
    if (this.#closed) return;
    const socket = new Socket(gateway.replace('http', 'ws') + SOCKET_PATH);
    this.#socket = socket;
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => socket.send(hello);
    socket.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
      if (!this.#closed) this.listener.onBytes(new Uint8Array(data));
    };
    socket.onerror = socket.onclose = () => this.#lose();
  }

  #lose(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.listener.onClose(false);
  }
}
