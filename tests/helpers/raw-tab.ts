import { randomUUID } from 'node:crypto';
import { on, once } from 'node:events';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { BatchWriter, batchNumber, encodeGreeting, readFrames } from '../../client-lib/protocol/batch.ts';
import { Frame, LAST } from '../../client-lib/protocol/wire.ts';

/** A tab that sends whatever frames it is told to, for what the library would never do. */
export async function rawTab(gateway, { origin, ...hello } = {}) {
  const socket = new WebSocket(`ws://127.0.0.1:${gateway.port}/_ba/socket`, { origin });
  onTestFinished(() => socket.terminate());
  const messages = on(socket, 'message', { close: ['close'] });
  await once(socket, 'open');
  const frames = [];
  let [sent, received] = [0, 0];
  const tab = {
    socket,
    /** The number of the last batch that it has read. */
    received: () => received,
    /** Each frame is [type, stream, payload], and an object as payload goes as JSON. */
    send(...given) {
      const writer = new BatchWriter();
      for (const [type, stream, payload] of given) {
        writer.add(type, stream, payload.constructor === Object ? JSON.stringify(payload) : payload);
      }
      socket.send(writer.seal(++sent, received));
    },
    /** The next frame of a type, with its JSON parsed. */
    async next(type) {
      for (;;) {
        while (frames.length > 0) {
          const [found, stream, payload] = frames.shift();
          if ((found & ~LAST) === type) return { stream, ...JSON.parse(payload) };
        }
        const { value, done } = await messages.next();
        if (done) return { type: 'closed' };
        received = batchNumber(value[0]) || received;
        readFrames(value[0], Infinity, (...frame) => frames.push(frame));
      }
    },
    register(name) {
      tab.send([Frame.Control, 0, { type: 'register', app: 1, name }]);
      return tab.next(Frame.Control);
    },
  };
  socket.send(encodeGreeting({ type: 'hello', version: 1, channel: randomUUID(), attempt: 1, ...hello }));
  tab.greeting = await tab.next(Frame.Control);
  return tab;
}
