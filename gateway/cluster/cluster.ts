// Puts the cluster's parts together. Nothing in this folder is loaded without BA_REDIS_URL.
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import type { Hub } from '../backends/channel/hub.ts';
import { SocketLink } from '../backends/channel/socket-link.ts';
import { isWildcard } from '../base/addresses.ts';
import type { AppListing } from '../base/admin-api.ts';
import type { Log } from '../base/log.ts';
import { type Listener, listen } from '../http/listen.ts';
import type { Leases } from '../registry/leases.ts';
import type { Registry } from '../registry/registry.ts';
import type { Siblings } from '../registry/siblings.ts';
import type { VisitListener } from '../router.ts';
import type { Settings } from '../settings/definitions.ts';
import { APPS_PATH, Handover, LINK_PATH } from './handover.ts';
import { Members } from './members.ts';
import { NameLeases } from './name-leases.ts';
import { PEER_HEADER, PrivateNetwork, parsePeer } from './private-network.ts';
import type { RedisStore } from './redis-store.ts';
import { RemoteApps } from './remote-apps.ts';
import { TRUNK_PATH } from './trunk.ts';
import { TrunkIntake } from './trunk-intake.ts';

/** What other nodes may ask of this one. */
export interface LocalNode {
  address: string;
  registry: Registry;
  hub: Hub;
  route: VisitListener;
  listApps(): AppListing[];
}

export interface Cluster {
  readonly leases: Leases;
  readonly siblings: Siblings;
  join(node: LocalNode): Promise<void>;
  /** Has other nodes hold their requests for this node's apps, and lets those in flight finish. */
  drain(): Promise<void>;
  close(): Promise<void>;
}

export async function openCluster(store: RedisStore, settings: Settings, log: Log): Promise<Cluster> {
  const { redis } = store;
  const network = await PrivateNetwork.open(store);
  const members = new Members(redis);
  const own = new NameLeases(redis, members, settings.nameHold);
  let joined: { registry: Registry; intake: TrunkIntake; listener?: Listener } | undefined;
  const remote = new RemoteApps({ leases: own, members, network }, (name) => joined?.registry.emit('change', name));
  redis.on('name', (name) => remote.noteChange(name));
  let draining: Promise<void> | undefined;
  const drain = (): Promise<void> => {
    draining ??= own.leave().then(() => joined?.intake.close());
    return draining;
  };

  return {
    siblings: new Handover({ redis, members, leases: own, network }),
    leases: {
      acquire: (app, overDropped) => own.acquire(app, overDropped),
      refresh: (app) => own.refresh(app),
      release: (app) => own.release(app),
      find: (name) => remote.find(name),
      lookUp: (name) => remote.lookUp(name),
    },
    async join(node) {
      joined = { registry: node.registry, intake: new TrunkIntake(node.registry, settings) };
      const host = settings.clusterAddress ?? node.address;
      const server = serveSiblings(network, node, joined.intake);
      joined.listener = await listen(
        server,
        {
          bind: settings.clusterAddress && isWildcard(settings.bind) ? settings.bind : host,
          port: settings.clusterPort,
          setting: 'clusterPort',
        },
        log,
      );
      redis.on('leaving', (owner) => node.hub.dismissOwner(owner));
      await members.join({ host, port: joined.listener.port });
      log.info(
        `Node ${members.nodeId} has joined the cluster, and listens for the others at ${host}:${joined.listener.port}`,
      );
    },
    drain,
    async close() {
      await drain();
      members.close();
      remote.close();
      await joined?.listener?.close();
      network.agent.destroy();
    },
  };
}

function serveSiblings(
  network: PrivateNetwork,
  node: LocalNode,
  intake: TrunkIntake,
): ReturnType<PrivateNetwork['createServer']> {
  const sockets = new WebSocketServer({ noServer: true, clientTracking: false });
  return network
    .createServer()
    .on('request', (incoming, outgoing) => {
      if (incoming.url === APPS_PATH) outgoing.end(JSON.stringify(node.listApps()));
      else
        node.route({
          incoming,
          outgoing,
          peer: parsePeer(incoming.headers[PEER_HEADER]),
          target: incoming.url ?? '/',
          headers: [],
          isFromSibling: true,
        });
    })
    .on('upgrade', (incoming: IncomingMessage, raw: Socket, early: Buffer) => {
      sockets.handleUpgrade(incoming, raw, early, (socket) => {
        if (incoming.url === TRUNK_PATH) return intake.accept(socket);
        const transport = incoming.url === `${LINK_PATH}long-poll` ? 'long-poll' : 'websocket';
        node.hub.accept(new SocketLink(socket, raw, transport), parsePeer(incoming.headers[PEER_HEADER]));
      });
    });
}
