import type { WebSocket } from 'ws';
import type { Multiplexer } from '../../client-lib/protocol/multiplexer.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { localCaller } from '../http/caller.ts';
import { type App, type Backend, INTERNAL_GRANT, newTraffic } from '../registry/app.ts';
import type { Hold } from '../registry/holds.ts';
import type { Members } from './members.ts';
import type { Lease, NameLeases } from './name-leases.ts';
import { type ForwardedHead, NODE_CHANNEL_PATH, runNodeChannel } from './node-channel.ts';
import type { NodeTls } from './node-tls.ts';

/** News can be missed, so what is remembered is also read again this often. It is also the pause before a redial. */
const RECHECK_MS = 1000;
/** A name that nobody has asked for in this many rechecks is forgotten. */
const UNUSED_RECHECKS = 30;
/** Redis grants this node a name a moment before the registry has its app. Visitors wait for that. */
const OWN_LEASE_HOLD_MS = 250;

interface RemoteContext {
  leases: NameLeases;
  members: Members;
  network: NodeTls;
  budget: MemoryBudget;
}

interface NodeChannel {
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
  readonly #context: RemoteContext;
  readonly #onChange: (name: string) => void;
  readonly #known = new Map<string, Known>();
  readonly #channels = new Map<string, NodeChannel>();
  readonly #timer = setInterval(() => this.#recheck(), RECHECK_MS).unref();

  constructor(context: RemoteContext, onChange: (name: string) => void) {
    this.#context = context;
    this.#onChange = onChange;
  }

  find(name: string): App | undefined {
    const known = this.#known.get(name);
    if (known) known.unusedFor = 0;
    return known?.app;
  }

  async lookUp(name: string): Promise<Hold | undefined> {
    const { lease, hold } = await this.#context.leases.read(name);
    const known = this.#known.get(name);
    const isOwn = lease?.node === this.#context.members.nodeId;
    if (!lease || isOwn) this.#known.delete(name);
    else if (
      known?.lease.node === lease.node &&
      known.lease.owner === lease.owner &&
      known.lease.policy?.id === lease.policy?.id
    )
      known.lease = lease;
    else this.#known.set(name, this.#describe(name, lease));
    if (lease) this.#dial(lease.node);
    if (lease || known) this.#onChange(name);
    return isOwn ? { keyId: undefined, policy: lease.policy, until: Date.now() + OWN_LEASE_HOLD_MS } : hold;
  }

  /** Another node says that a name has changed hands or state. */
  noteChange(name: string): void {
    if (this.#known.has(name)) this.lookUp(name).catch(() => undefined);
  }

  close(): void {
    clearInterval(this.#timer);
    for (const { socket } of this.#channels.values()) socket.terminate();
  }

  #describe(name: string, lease: Lease): Known {
    const channel = (): Multiplexer | undefined => this.#channels.get(lease.node)?.multiplexer;
    let awaySince: number | undefined;
    const backend: Backend = {
      transport: 'cluster',
      caller: localCaller(0),
      owner: lease.owner,
      get awaySince() {
        awaySince = channel() && !known.lease.isAway ? undefined : (awaySince ?? Date.now());
        return awaySince;
      },
      get backlog() {
        return channel()?.sequencer.backlog ?? 0;
      },
      open(head, hasBody, listener) {
        const stream = (channel() as Multiplexer).open(listener, head.credit);
        stream.sendHead(JSON.stringify({ ...head, name, passed: lease.policy?.id } satisfies ForwardedHead), !hasBody);
        return stream;
      },
      evict() {},
    };
    const known: Known = {
      app: {
        name,
        id: 0,
        backend,
        grant: { ...INTERNAL_GRANT, id: lease.keyId ?? '' },
        policy: lease.policy,
        traffic: newTraffic(),
      },
      lease,
      unusedFor: 0,
    };
    return known;
  }

  #dial(nodeId: string): void {
    const member = this.#context.members.get(nodeId);
    if (!member || this.#channels.has(nodeId)) return;
    const channel: NodeChannel = { socket: this.#context.network.openSocket(member, NODE_CHANNEL_PATH) };
    this.#channels.set(nodeId, channel);
    channel.socket.on('close', () => this.#channels.delete(nodeId));
    channel.socket.on('open', () => {
      channel.multiplexer = runNodeChannel(channel.socket, this.#context.budget);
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
