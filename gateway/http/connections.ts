import { readFileSync } from 'node:fs';
import type { Server, Socket } from 'node:net';
import { unmapped } from '../base/addresses.ts';
import { Capacity, type Place } from '../base/capacity.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import type { Settings } from '../settings/definitions.ts';
import type { Arrivals } from './arrivals.ts';
import { Connection, type ConnectionHost } from './connection.ts';
import { countFailure } from './failures.ts';
import type { TrustedProxies } from './proxies.ts';

export interface ConnectionsContext {
  settings: Settings;
  arrivals: Arrivals;
  budget: MemoryBudget;
  failures: FailureCounts;
}

/** For files, Redis, other nodes and DNS over TCP. */
const OWN_DESCRIPTORS = 0.1;

/** Past this, the system would close new connections, and tell nobody. Only Linux says what it is. */
function descriptorLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}

/** The open connections of all ports. Each port's places are shared between addresses, as are the process's descriptors. */
export class Connections {
  readonly #context: ConnectionsContext;
  readonly #proxies: TrustedProxies;
  readonly #descriptors: Capacity;
  readonly #bySocket = new Map<Socket, Connection>();

  constructor(context: ConnectionsContext, proxies: TrustedProxies) {
    this.#context = context;
    this.#proxies = proxies;
    this.#descriptors = new Capacity(Math.floor(descriptorLimit() * (1 - OWN_DESCRIPTORS)), 100);
    context.budget.track(() => this.#bySocket.values());
  }

  /** `socket` may be the TLS socket on top of the one that was accepted. */
  of(socket: Socket): Connection | undefined {
    return this.#bySocket.get((socket as Socket & { _parent?: Socket })._parent ?? socket);
  }

  watch(server: Server, kind: Connection['kind']): void {
    const { settings, arrivals, budget, failures } = this.#context;
    const capacities = [new Capacity(settings.maxConnections, settings.addressShare), this.#descriptors];
    const places = new Map<Connection, Place[]>();
    const leave = (connection: Connection): void => {
      for (const [index, place] of places.get(connection)?.entries() ?? []) capacities[index]?.remove(place);
      places.delete(connection);
    };
    const enter = (connection: Connection, owner: string): void => {
      leave(connection);
      places.set(
        connection,
        capacities.map((capacity) => capacity.add(owner, connection)),
      );
    };
    const host: ConnectionHost = {
      maxHeaderBytes: settings.maxHeaderBytes,
      note: (bytes) => budget.note(bytes),
      onSpared: (connection) => places.has(connection) && enter(connection, connection.owner),
      onCut(connection, code) {
        leave(connection);
        countFailure(failures, code, connection.address);
      },
    };
    server.on('connection', (socket: Socket) => {
      // The TLS listener hands HTTP/1 to the plain one's server.
      if ('encrypted' in socket) return;
      arrivals.noteConnection(socket);
      const address = unmapped(socket.remoteAddress ?? '');
      const connection = new Connection(socket, address, kind, host);
      // A proxy's connections are those of many visitors, so they share nothing.
      const owner = this.#proxies.trusts(address) ? `${address} ${socket.remotePort}` : connection.owner;
      if (capacities.some((capacity) => capacity.makeRoom(owner))) return connection.displace();
      enter(connection, owner);
      this.#bySocket.set(socket, connection);
      socket.on('close', () => {
        this.#bySocket.delete(socket);
        leave(connection);
      });
      budget.note(connection.heldBytes);
    });
  }
}
