// The one place where the gateway's parts are put together.
import { randomBytes } from 'node:crypto';
import { keylessAccess, needsKeys } from './access/access.ts';
import { KeyedAccess } from './access/keyed-access.ts';
import { Keys } from './access/keys.ts';
import type { ChannelContext } from './backends/channel/channel.ts';
import { ChannelManager } from './backends/channel/channel-manager.ts';
import { ChannelQuota } from './backends/channel/quota.ts';
import { channelRoutes } from './backends/channel/routes.ts';
import { reverseHttpRoutes } from './backends/reverse-http/routes.ts';
import { ReverseHttpService } from './backends/reverse-http/service.ts';
import { CleanupStack } from './base/cleanup-stack.ts';
import { createLog } from './base/log.ts';
import type { RedisStore } from './cluster/redis-store.ts';
import { leaveBalancer, listen } from './http/listen.ts';
import { TrustedProxies } from './http/proxies.ts';
import { PublicUrls } from './http/public-urls.ts';
import { createHttpServer } from './http/server.ts';
import { certificateSourceFor, startHttps } from './reach/certificates/start.ts';
import { type DoctorContext, diagnose } from './reach/doctor/doctor.ts';
import { NameServer } from './reach/name-server.ts';
import { startPortMapping } from './reach/port-mapping/start.ts';
import { logAppUrls, showAdminKey } from './reach/summary.ts';
import { Registry } from './registry/registry.ts';
import { Relay } from './relay/relay.ts';
import { createRouter, listenerFor } from './router.ts';
import type { Settings } from './settings/definitions.ts';
import { listApps } from './site/admin/app-listing.ts';
import { adminRoutes } from './site/admin/routes.ts';
import { createSite } from './site/site.ts';
import { openStore } from './store/open.ts';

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
  // State, and who may use it
  const log = createLog(settings.logLevel);
  const store = use(await openStore(settings, log));
  const keyed = needsKeys(settings) ? use(new KeyedAccess(new Keys(store), settings.adminKey, log)) : undefined;
  await keyed?.start();
  const access = keyed ?? keylessAccess;
  const cluster = settings.redisUrl
    ? use(await (await import('./cluster/cluster.ts')).openCluster(store as RedisStore, settings, log))
    : undefined;
  const otherNodes = cluster?.otherNodes;

  // Apps, and the requests to them
  const urls = new PublicUrls(settings);
  const registry = new Registry(access, cluster?.leases);
  const relay = new Relay(settings, registry);
  const newId = (): string => `${otherNodes?.nodeId ?? ''}${randomBytes(16).toString('hex')}`.slice(0, 32);
  const context: ChannelContext = {
    settings,
    access,
    registry,
    urls,
    otherNodes,
    quota: new ChannelQuota(settings),
    log,
    newId,
  };
  const channels = new ChannelManager(context);
  const reverseHttp = new ReverseHttpService(context);
  urls.on('change', () => channels.announceAll());
  keyed?.on('change', () => {
    channels.enforceKeys();
    registry.enforceKeys();
  });

  // Listeners
  const site = createSite(relay, [
    channelRoutes(channels, context),
    reverseHttpRoutes(reverseHttp, context),
    adminRoutes({ ...context, relay, channels, diagnose: () => diagnose(doctor) }),
  ]);
  const route = createRouter({
    urls,
    relay,
    site,
    loopbackOnly: !keyed,
    stallTimeout: settings.stallTimeout,
    log,
  });
  await cluster?.join({
    address: urls.localAddress,
    registry,
    channels,
    route,
    listApps: () => listApps(registry, urls),
  });
  const listener = listenerFor(route, new TrustedProxies(settings.trustProxy));
  const server = createHttpServer(settings, listener);
  const http = use(await listen(server, { ...settings, setting: 'port' }, log));
  const nameServer = new NameServer(settings, urls);
  const dns = settings.dnsPort === undefined ? undefined : use(await nameServer.start(settings.dnsPort));

  // The way in from the internet
  let isRouterKnown = settings.portMapping === 'off';
  const tlsContext = { settings, store, urls, nameServer, log, isReady: () => isRouterKnown };
  const certificate = certificateSourceFor(tlsContext);
  const https = certificate && use(await startHttps(use(certificate), server, listener, tlsContext));
  const ports = { http: http.port, https: https?.port, dns: dns?.port };
  const mapper = isRouterKnown ? undefined : use(startPortMapping(ports, settings, urls, log));
  const doctor: DoctorContext = { settings, ports, urls, registry, nameServer, mapper, certificate };

  // Owned last, to be closed first: requests in flight need their channels, and channels need the listeners.
  use(channels);
  use(reverseHttp);
  use({ close: () => Promise.all([relay.close(), cluster?.drain()]) });
  if (cluster) use({ close: () => leaveBalancer([http, https]) });

  // Only now, so that a start that fails does not use up the one showing.
  const adminKey = await keyed?.makeFirstAdminKey();
  if (adminKey) showAdminKey(adminKey, urls, http.port);
  log.info(`BrowserAccess is running at ${urls.localUrl(http.port)}`);
  const summarise = (): void => {
    isRouterKnown = true;
    logAppUrls(urls, settings, http.port, log);
  };
  if (mapper) mapper.once('report', summarise);
  else summarise();
  return { url: urls.ownUrl(http.port), port: http.port, httpsPort: https?.port, dnsPort: dns?.port };
}
