import type { WebSocket } from 'ws';
import { type Holder, TABS } from '../base/holder.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { CONNECTION_BYTES } from '../http/held-bytes.ts';

/** Counts a socket to another node against the budget, until it closes. `backlog` is what is kept beside it. */
export function trackSocket(budget: MemoryBudget, socket: WebSocket, backlog = (): number => 0, owner = TABS): void {
  const holder: Holder = {
    owner,
    stillSince: Date.now(),
    get heldBytes() {
      return CONNECTION_BYTES.tls + Math.max(socket.bufferedAmount, backlog());
    },
    drop: () => socket.terminate(),
  };
  socket.on('close', budget.hold(holder));
}
