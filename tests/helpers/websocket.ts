import { on, once } from 'node:events';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

/** A visitor's WebSocket to loopback, whatever the URL's host. Await `opened` before sending. */
export function visitorSocket(url, protocols, headers) {
  const { host, port, pathname, search } = new URL(url);
  const socket = new WebSocket(`ws://127.0.0.1:${port}${pathname}${search}`, protocols, {
    headers: { Host: host, ...headers },
  });
  onTestFinished(() => socket.on('error', () => undefined).terminate());
  const messages = on(socket, 'message');
  return Object.assign(socket, {
    opened: once(socket, 'open'),
    closed: new Promise((resolve) => socket.on('close', (code, reason) => resolve([code, `${reason}`]))),
    async next() {
      const [data, isBinary] = (await messages.next()).value;
      return isBinary ? data : `${data}`;
    },
  });
}
