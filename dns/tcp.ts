import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';

export type TcpResponder = (packet: Buffer) => Buffer | undefined;

const MAX_QUERY_BYTES = 4096;
const MAX_CONNECTIONS = 512;
/** For each whole query, so that trickling bytes keeps no connection open. */
const QUERY_TIMEOUT_MS = 10_000;

function converse(socket: Socket, respond: TcpResponder): void {
  let unread: Buffer = Buffer.alloc(0);
  const deadline = setTimeout(() => socket.destroy(), QUERY_TIMEOUT_MS);
  socket.on('close', () => clearTimeout(deadline));
  socket.on('error', () => socket.destroy());
  socket.on('drain', () => socket.resume());
  socket.on('data', (chunk: Buffer) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= 2) {
      const end = 2 + unread.readUInt16BE(0);
      if (end <= MAX_QUERY_BYTES && unread.length < end) return;
      const reply = end <= MAX_QUERY_BYTES ? respond(unread.subarray(2, end)) : undefined;
      if (!reply) return void socket.destroy();
      unread = unread.subarray(end);
      deadline.refresh();
      if (!socket.write(Buffer.concat([Uint8Array.of(reply.length >> 8, reply.length), reply]))) socket.pause();
    }
  });
}

export async function serveTcp(
  bind: string,
  port: number,
  respond: TcpResponder,
): Promise<{ port: number; stop(): void }> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    // The oldest gives way, so that idle connections cannot lock a resolver out.
    const [oldest] = sockets;
    if (oldest && sockets.size >= MAX_CONNECTIONS && sockets.delete(oldest)) oldest.destroy();
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
    converse(socket, respond);
  });
  await once(server.listen(port, bind), 'listening');
  // Running out of descriptors loses that one connection.
  server.on('error', () => undefined);
  return {
    port: (server.address() as AddressInfo).port,
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
