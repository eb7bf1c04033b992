import type { WebSocket } from 'ws';
import { Multiplexer, type MultiplexerOptions } from '../../client-lib/protocol/multiplexer.ts';
import type { Bytes, RequestHead } from '../../client-lib/protocol/wire.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { trackSocket } from './track-socket.ts';

export const NODE_CHANNEL_PATH = '/trunk';

/** On a trunk, an app is known by its name. `passed` is the policy that the visitor's node has applied. */
export type ForwardedHead = RequestHead & { name: string; passed?: string };

const PING_MS = 1000;
const SILENT_PINGS = 5;

/**
 * Carries one node's requests to another in the same frames as a tab's channel, so they arrive just as exactly.
 * It is not resumed: if the socket is lost, so are its streams.
 */
export function runNodeChannel(
  socket: WebSocket,
  budget: MemoryBudget,
  accept?: MultiplexerOptions['accept'],
): Multiplexer {
  const multiplexer = new Multiplexer({
    maxFrameBytes: Infinity,
    defer: setImmediate,
    accept,
    affordableWindow: () => budget.affordableWindow,
    onControl() {},
  });
  trackSocket(budget, socket, () => multiplexer.sequencer.heldBytes);
  let silentPings = 0;
  const pinger = setInterval(
    () => (++silentPings > SILENT_PINGS ? socket.terminate() : multiplexer.sequencer.ping()),
    PING_MS,
  ).unref();
  multiplexer.attach({ send: (batch) => socket.send(batch) }, 0);
  socket.on('message', (data: Buffer) => {
    silentPings = 0;
    try {
      multiplexer.receive(new Uint8Array(data.buffer, data.byteOffset, data.length) as Bytes);
    } catch {
      socket.terminate();
    }
  });
  socket.on('error', () => socket.terminate());
  socket.on('close', () => {
    clearInterval(pinger);
    multiplexer.abort('tab-gone');
  });
  return multiplexer;
}
