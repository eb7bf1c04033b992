import type { WebSocket } from 'ws';
import type { Multiplexer } from '../../client-lib/protocol/multiplexer.ts';
import { BUSY_BACKLOG } from '../backends/channel/channel.ts';
import { localPeer } from '../http/peer.ts';
import { type App, type Backend, INTERNAL_GRANT, newTraffic } from '../registry/app.ts';
import type { Members } from './members.ts';
import type { Lease, NameLeases } from './name-leases.ts';
import type { PrivateNetwork } from './private-network.ts';
import { runTrunk, TRUNK_PATH, type TrunkHead } from './trunk.ts';

/** News can be missed, so what is remembered is also read again this often. It is also the pause before a redial. */
const RECHECK_MS = 1000;
/** A name that nobody has asked for in this many rechecks is forgotten. */
const UNUSED_RECHECKS = 30;

interface RemoteParts {
  leases: NameLeases;
  members: Members;
  network: PrivateNetwork;
}

interface Trunk {
  socket: WebSocket;
  multiplexer?: Multiplexer;
}

interface Known {
  app: App;
  lease: Lease;
  unusedFor: number;
}

/** Apps on other nodes, as backends that the relay uses like any other. */
export class RemoteApps {
  readonly #parts: RemoteParts;
  readonly #onChange: (name: string) => void;
  readonly #known = new Map<string, Known>();
  readonly #trunks = new Map<string, Trunk>();
  readonly #timer = setInterval(() => this.#recheck(), RECHECK_MS).unref();

  constructor(parts: RemoteParts, onChange: (name: string) => void) {
    this.#parts = parts;
    this.#onChange = onChange;
  }

  find(name: string): App | undefined {
    const known = this.#known.get(name);
    if (known) known.unusedFor = 0;
    return known?.app;
  }

  async lookUp(name: string): Promise<void> {
    const lease = await this.#parts.leases.read(name);
    const known = this.#known.get(name);
    if (!lease || lease.node === this.#parts.members.nodeId) this.#known.delete(name);
    else if (known?.lease.node === lease.node) known.lease = lease;
    else this.#known.set(name, this.#describe(name, lease));
    if (lease) this.#dial(lease.node);
    this.#onChange(name);
  }

  /** Another node says that a name has changed hands or state. */
  noteChange(name: string): void {
    if (this.#known.has(name)) this.lookUp(name).catch(() => undefined);
  }

  close(): void {
    clearInterval(this.#timer);
    for (const { socket } of this.#trunks.values()) socket.terminate();
  }

  #describe(name: string, lease: Lease): Known {
    const trunk = (): Multiplexer | undefined => this.#trunks.get(lease.node)?.multiplexer;
    let awaySince: number | undefined;
    const backend: Backend = {
      transport: 'cluster',
      peer: localPeer(0),
      owner: lease.owner,
      get awaySince() {
        awaySince = trunk() && !known.lease.isAway ? undefined : (awaySince ?? Date.now());
        return awaySince;
      },
      get busy() {
        return (trunk()?.sequencer.backlog ?? 0) > BUSY_BACKLOG;
      },
      open(head, hasBody, listener) {
        const stream = (trunk() as Multiplexer).open(listener);
        stream.sendHead(JSON.stringify({ ...head, name } satisfies TrunkHead), !hasBody);
        return stream;
      },
      evict() {},
    };
    const known: Known = {
      app: { name, id: 0, backend, grant: INTERNAL_GRANT, traffic: newTraffic() },
      lease,
      unusedFor: 0,
    };
    return known;
  }

  #dial(nodeId: string): void {
    const member = this.#parts.members.get(nodeId);
    if (!member || this.#trunks.has(nodeId)) return;
    const trunk: Trunk = { socket: this.#parts.network.openSocket(member, TRUNK_PATH) };
    this.#trunks.set(nodeId, trunk);
    trunk.socket.on('close', () => this.#trunks.delete(nodeId));
    trunk.socket.on('open', () => {
      trunk.multiplexer = runTrunk(trunk.socket);
      for (const [name, { lease }] of this.#known) if (lease.node === nodeId) this.#onChange(name);
    });
  }

  #recheck(): void {
    for (const [name, known] of this.#known) {
      if (++known.unusedFor > UNUSED_RECHECKS && known.app.traffic.inFlight === 0) this.#known.delete(name);
      else this.lookUp(name).catch(() => this.#dial(known.lease.node));
    }
  }
}
