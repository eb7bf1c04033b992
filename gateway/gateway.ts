// The one place where the gateway's parts are put together.

import { keylessAccess, needsKeys } from './access/access.ts';
import { KeyedAccess } from './access/keyed-access.ts';
import { Keys } from './access/keys.ts';
import { createBackends } from './backends/backends.ts';
import { CleanupStack } from './base/cleanup-stack.ts';
import { FailureCounts } from './base/failure-counts.ts';
import { createLog, type Log } from './base/log.ts';
import { MemoryBudget } from './base/memory-budget.ts';
import type { Cluster, ClusterContext } from './cluster/cluster.ts';
import type { RedisStore } from './cluster/redis-store.ts';
import { Arrivals } from './http/arrivals.ts';
import { Listeners } from './http/listeners.ts';
import { PublicUrls } from './http/public-urls.ts';
import { Keeper } from './kept/keeper.ts';
import { openKeptFolder } from './kept/storage.ts';
import { Guard } from './protection/guard.ts';
import { showAdminKey } from './reach/admin-link.ts';
import { Reach } from './reach/reach.ts';
import { DomainRoutes } from './registry/domain-routes.ts';
import { Registry } from './registry/registry.ts';
import { RememberedNames } from './registry/remembered-names.ts';
import { Relay } from './relay/relay.ts';
import { createRouter } from './router.ts';
import type { Settings } from './settings/definitions.ts';
import { memoryBudgetOf } from './settings/memory.ts';
import { adminRoutes } from './site/admin/routes.ts';
import { keptRoutes } from './site/kept-routes.ts';
import { loginRoute } from './site/login-route.ts';
import { createSite } from './site/site.ts';
import { FileStore } from './store/file-store.ts';

export interface Gateway {
  /** Where this machine reaches the gateway. */
  readonly url: string;
  readonly port: number;
  /** The other listeners' ports, where they are on. */
  readonly httpsPort: number | undefined;
  readonly dnsPort: number | undefined;
  /** Lets requests in flight finish, within the grace period, and then frees everything. */
  close(): Promise<void>;
}

export async function runGateway(settings: Settings): Promise<Gateway> {
  const cleanup = new CleanupStack();
  try {
    return { ...(await assemble(settings, cleanup)), close: () => cleanup.close() };
  } catch (error) {
    await cleanup.close();
    throw error;
  }
}

async function assemble(settings: Settings, { use }: CleanupStack): Promise<Omit<Gateway, 'close'>> {
  const log = createLog(settings.logLevel);
  const urls = new PublicUrls(settings);
  const arrivals = new Arrivals(urls);
  const budget = use(new MemoryBudget(memoryBudgetOf(settings)));
  const failures = use(new FailureCounts(log));
  const store = use(await openStore(settings, log));
  const keyed = needsKeys(settings) ? use(new KeyedAccess(new Keys(store), settings.adminKey, log)) : undefined;
  await keyed?.start();
  const access = keyed ?? keylessAccess;
  const cluster = store instanceof FileStore ? undefined : use(await openCluster(store, { settings, budget, log }));
  const registry = use(new Registry(access, urls, cluster?.leases));
  const domains = new DomainRoutes({ store, access, urls, log });
  if (keyed) await domains.start();
  const context = {
    settings,
    log,
    urls,
    arrivals,
    budget,
    failures,
    store,
    access,
    registry,
    domains,
    otherNodes: cluster?.otherNodes,
  };

  const relay = new Relay(context);
  const { admission } = relay;
  const keptStorage = cluster?.keptStorage ?? use(await openKeptFolder(settings));
  const guard = new Guard({ ...context, store: keptStorage.store });
  const keeper = new Keeper({ ...context, admission }, keptStorage);
  await keeper.load();
  const backends = createBackends({ ...context, guard, keeper });
  const { channels } = backends;
  const reach = new Reach(context);
  const admin = adminRoutes({ ...context, relay, keeper, channels, diagnose: () => reach.diagnose() });
  const site = createSite(relay, arrivals, [
    ...backends.routes,
    keptRoutes({ ...context, keeper }),
    loginRoute(settings, guard),
    admin,
  ]);
  const route = createRouter({ ...context, guard, keeper, relay, site });
  const listeners = use(new Listeners(context, route));

  // A cluster's leases outlast a node.
  const names = cluster ? undefined : new RememberedNames(context);
  await names?.restore();
  await cluster?.join({ ...context, channels, route, admission });
  await listeners.startHttp();
  await use(reach).start(listeners);

  // Added last, to be closed first: requests in flight need their channels, and channels need the listeners.
  use(keeper).start();
  use(backends);
  if (names) use(names).keep(urls.ports.http);
  use({ close: () => Promise.all([relay.close(), keeper.drain(), cluster?.drain()]) });
  if (cluster) use({ close: () => listeners.leaveBalancer() });

  // Only now, so that a start that fails does not use up the one showing.
  const adminKey = await keyed?.makeFirstAdminKey();
  if (adminKey) showAdminKey(adminKey, urls);
  log.info(`BrowserAccess is running at ${urls.localUrl}`);
  reach.announce();
  return { url: urls.ownUrl, port: urls.ports.http, httpsPort: urls.ports.https, dnsPort: urls.ports.dns };
}

/** The data folder, or Redis. Nothing in cluster/ is loaded without the latter. */
export async function openStore({ redisUrl, dataDir }: Settings, log?: Log): Promise<FileStore | RedisStore> {
  return redisUrl ? (await import('./cluster/redis-store.ts')).RedisStore.open(redisUrl, log) : new FileStore(dataDir);
}

async function openCluster(store: RedisStore, context: ClusterContext): Promise<Cluster> {
  return (await import('./cluster/cluster.ts')).openCluster(store, context);
}
