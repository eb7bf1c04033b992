// Puts the cluster's parts together. Nothing in this folder is loaded without BA_REDIS_URL.

import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import { FEATURES } from '../../client-lib/protocol/wire.ts';
import type { ChannelManager } from '../backends/channel/channel-manager.ts';
import { SocketLink } from '../backends/channel/socket-link.ts';
import { isWildcard } from '../base/addresses.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import type { Log } from '../base/log.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import { type Listener, listen } from '../http/listen.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import type { VisitListener } from '../http/visit.ts';
import type { KeptStorage } from '../kept/keeper.ts';
import type { Leases } from '../registry/leases.ts';
import type { OtherNodes } from '../registry/other-nodes.ts';
import type { Registry } from '../registry/registry.ts';
import type { Admission } from '../relay/admission.ts';
import type { Settings } from '../settings/definitions.ts';
import { listApps } from '../site/admin/app-listing.ts';
import { openSharedSecret } from '../store/shared-secret.ts';
import { Members } from './members.ts';
import { NameLeases } from './name-leases.ts';
import { NODE_CHANNEL_PATH } from './node-channel.ts';
import { NodeChannelServer } from './node-channel-server.ts';
import { APPS_PATH, LINK_PATH, NodeForwarder } from './node-forwarder.ts';
import { CALLER_HEADER, NodeTls, parseCaller } from './node-tls.ts';
import { RedisKeptStore } from './redis-kept-store.ts';
import type { RedisStore } from './redis-store.ts';
import { RemoteApps } from './remote-apps.ts';

/** What other nodes may ask of this one. */
export interface LocalNode {
  urls: PublicUrls;
  registry: Registry;
  admission: Admission;
  failures: FailureCounts;
  channels: ChannelManager;
  route: VisitListener;
}

export interface Cluster {
  readonly leases: Leases;
  readonly keptStorage: KeptStorage;
  readonly otherNodes: OtherNodes;
  join(node: LocalNode): Promise<void>;
  /** Has other nodes hold their requests for this node's apps, and lets those in flight finish. */
  drain(): Promise<void>;
  close(): Promise<void>;
}

export interface ClusterContext {
  settings: Settings;
  budget: MemoryBudget;
  log: Log;
}

export async function openCluster(store: RedisStore, { settings, budget, log }: ClusterContext): Promise<Cluster> {
  const { redis } = store;
  const network = new NodeTls(await openSharedSecret(store, 'cluster'));
  const members = new Members(redis, FEATURES);
  const own = new NameLeases(redis, members, settings.nameHold);
  let joined: { registry: Registry; channelServer: NodeChannelServer; listener?: Listener } | undefined;
  const remote = new RemoteApps({ leases: own, members, network, budget }, (name) =>
    joined?.registry.emit('change', name),
  );
  redis.on('name', (name) => remote.noteChange(name));
  let draining: Promise<void> | undefined;
  const drain = (): Promise<void> => {
    draining ??= own.leave().then(() => joined?.channelServer.close());
    return draining;
  };

  return {
    keptStorage: { store, kept: new RedisKeptStore(redis) },
    otherNodes: new NodeForwarder({ redis, members, leases: own, network, budget }),
    leases: {
      acquire: (app, request) => own.acquire(app, request),
      leaveLine: (name, ticket) => own.leaveLine(name, ticket),
      refresh: (app) => own.refresh(app),
      release: (app, isExpectedBack) => own.release(app, isExpectedBack),
      find: (name) => remote.find(name),
      lookUp: (name) => remote.lookUp(name),
    },
    async join(node) {
      joined = { registry: node.registry, channelServer: new NodeChannelServer({ ...node, settings, budget }) };
      const host = settings.clusterAddress ?? node.urls.localAddress;
      const server = serveOtherNodes(network, node, joined.channelServer);
      joined.listener = await listen(
        server,
        {
          bind: settings.clusterAddress && isWildcard(settings.bind) ? settings.bind : host,
          port: settings.clusterPort,
          setting: 'clusterPort',
        },
        log,
      );
      redis.on('name', (name) => node.registry.noteNews(name));
      redis.on('leaving', (owner, received) =>
        node.channels.dismissOwner(owner, received ? Number(received) : undefined),
      );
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

function serveOtherNodes(
  network: NodeTls,
  node: LocalNode,
  channelServer: NodeChannelServer,
): ReturnType<NodeTls['createServer']> {
  const sockets = new WebSocketServer({ noServer: true, clientTracking: false });
  return network
    .createServer()
    .on('request', (incoming, outgoing) => {
      if (incoming.url === APPS_PATH) outgoing.end(JSON.stringify(listApps(node.registry, node.urls)));
      else
        node.route({
          incoming,
          outgoing,
          caller: parseCaller(incoming.headers[CALLER_HEADER]),
          target: incoming.url ?? '/',
          headers: [],
          isFromNode: true,
          heldBytes: 0,
        });
    })
    .on('upgrade', (incoming: IncomingMessage, raw: Socket, early: Buffer) => {
      sockets.handleUpgrade(incoming, raw, early, (socket) => {
        if (incoming.url === NODE_CHANNEL_PATH) return channelServer.accept(socket);
        const transport = incoming.url === `${LINK_PATH}long-poll` ? 'long-poll' : 'websocket';
        node.channels.accept(new SocketLink(socket, raw, transport), parseCaller(incoming.headers[CALLER_HEADER]));
      });
    });
}
