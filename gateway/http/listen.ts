import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import { messageOf } from '../../client-lib/shared/text.ts';
import { bracketed } from '../base/addresses.ts';
import { codeOf, SetupError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { type SettingName, variableOf } from '../settings/definitions.ts';

export interface Listener {
  port: number;
  /** Refuses new connections, and has the server emit `wind-down` with those that it has. */
  windDown(): void;
  /** Gives what was written a moment to leave, and then cuts every connection. */
  close(): Promise<void>;
}

export interface Endpoint {
  bind: string;
  port: number;
  setting: SettingName;
}

export const LINGER_MS = 200;

export function listenFailure(error: unknown, { bind, port, setting }: Endpoint): SetupError {
  const advice: Record<string, string> = {
    EADDRINUSE: `the port is in use. Stop what is using it, or set ${variableOf(setting)} to another.`,
    EACCES: `this user may not open that port. Set ${variableOf(setting)} to 1024 or above.`,
    EADDRNOTAVAIL: `this machine has no such address. Check ${variableOf('bind')}.`,
  };
  const reason = advice[codeOf(error) ?? ''] ?? messageOf(error);
  return new SetupError(`Cannot listen on ${bracketed(bind)}:${port}: ${reason}`, { cause: error });
}

export async function listen(server: Server, endpoint: Endpoint, log: Log): Promise<Listener> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
  });
  server.listen({ host: endpoint.bind, port: endpoint.port, backlog: 4096 });
  await once(server, 'listening').catch((error: unknown) => {
    throw listenFailure(error, endpoint);
  });
  server.on('error', (error) => log.error({ err: error }, 'a connection could not be accepted'));
  const closed = new Promise((resolve) => server.once('close', resolve));
  return {
    port: (server.address() as AddressInfo).port,
    windDown: () => void server.close().emit('wind-down', sockets),
    async close() {
      if (server.listening) server.close();
      const cut = setTimeout(() => {
        for (const socket of sockets) socket.destroy();
      }, LINGER_MS);
      await closed;
      clearTimeout(cut);
    },
  };
}
