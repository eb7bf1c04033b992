// The one place where the gateway's parts are put together.
import { randomBytes } from 'node:crypto';
import { keylessAccess, needsKeys } from './access/access.ts';
import { KeyedAccess } from './access/keyed-access.ts';
import { Keys } from './access/keys.ts';
import type { ChannelContext } from './backends/channel/channel.ts';
import { Hub } from './backends/channel/hub.ts';
import { ChannelQuota } from './backends/channel/quota.ts';
import { channelRoutes } from './backends/channel/routes.ts';
import { reverseHttpRoutes } from './backends/reverse-http/routes.ts';
import { ReverseHttpService } from './backends/reverse-http/service.ts';
import { createLog } from './base/log.ts';
import { Parts } from './base/parts.ts';
import type { RedisStore } from './cluster/redis-store.ts';
import { leaveBalancer, listen } from './http/listen.ts';
import { TrustedProxies } from './http/proxies.ts';
import { createHttpServer } from './http/server.ts';
import { Whereabouts } from './http/whereabouts.ts';
import { certificateSourceFor, startHttps } from './reach/certificates/start.ts';
import { diagnose, type Patient } from './reach/doctor/doctor.ts';
import { NameServer } from './reach/name-server.ts';
import { startPortMapping } from './reach/port-mapping/start.ts';
import { logWhereabouts, showAdminKey } from './reach/summary.ts';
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
  const parts = new Parts();
  try {
    return { ...(await assemble(settings, parts)), close: () => parts.close() };
  } catch (error) {
    await parts.close();
    throw error;
  }
}

async function assemble(settings: Settings, { own }: Parts): Promise<Omit<Gateway, 'close'>> {
  // State, and who may use it
  const log = createLog(settings.logLevel);
  const store = own(await openStore(settings, log));
  const keyed = needsKeys(settings) ? own(new KeyedAccess(new Keys(store), settings.adminKey, log)) : undefined;
  await keyed?.start();
  const access = keyed ?? keylessAccess;
  const cluster = settings.redisUrl
    ? own(await (await import('./cluster/cluster.ts')).openCluster(store as RedisStore, settings, log))
    : undefined;
  const siblings = cluster?.siblings;

  // Apps, and the requests to them
  const whereabouts = new Whereabouts(settings);
  const registry = new Registry(access, cluster?.leases);
  const relay = new Relay(settings, registry);
  const newId = (): string => `${siblings?.nodeId ?? ''}${randomBytes(16).toString('hex')}`.slice(0, 32);
  const context: ChannelContext = {
    settings,
    access,
    registry,
    whereabouts,
    siblings,
    quota: new ChannelQuota(settings),
    log,
    newId,
  };
  const hub = new Hub(context);
  const reverseHttp = new ReverseHttpService(context);
  whereabouts.on('change', () => hub.announceAll());
  keyed?.on('change', () => {
    hub.enforceKeys();
    registry.enforceKeys();
  });

  // Listeners
  const site = createSite(relay, [
    channelRoutes(hub, context),
    reverseHttpRoutes(reverseHttp, context),
    adminRoutes({ ...context, relay, hub, diagnose: () => diagnose(patient) }),
  ]);
  const route = createRouter({
    whereabouts,
    relay,
    site,
    loopbackOnly: !keyed,
    stallTimeout: settings.stallTimeout,
    log,
  });
  await cluster?.join({
    address: whereabouts.localAddress,
    registry,
    hub,
    route,
    listApps: () => listApps(registry, whereabouts),
  });
  const listener = listenerFor(route, new TrustedProxies(settings.trustProxy));
  const server = createHttpServer(settings, listener);
  const http = own(await listen(server, { ...settings, setting: 'port' }, log));
  const nameServer = new NameServer(settings, whereabouts);
  const dns = settings.dnsPort === undefined ? undefined : own(await nameServer.start(settings.dnsPort));

  // The way in from the internet
  let isRouterKnown = settings.portMapping === 'off';
  const tlsParts = { settings, store, whereabouts, nameServer, log, isReady: () => isRouterKnown };
  const certificate = certificateSourceFor(tlsParts);
  const https = certificate && own(await startHttps(own(certificate), server, listener, tlsParts));
  const ports = { http: http.port, https: https?.port, dns: dns?.port };
  const mapper = isRouterKnown ? undefined : own(startPortMapping(ports, settings, whereabouts, log));
  const patient: Patient = { settings, ports, whereabouts, registry, nameServer, mapper, certificate };

  // Owned last, to be closed first: requests in flight need their channels, and channels need the listeners.
  own(hub);
  own(reverseHttp);
  own({ close: () => Promise.all([relay.close(), cluster?.drain()]) });
  if (cluster) own({ close: () => leaveBalancer([http, https]) });

  // Only now, so that a start that fails does not use up the one showing.
  const adminKey = await keyed?.makeFirstAdminKey();
  if (adminKey) showAdminKey(adminKey, whereabouts, http.port);
  log.info(`BrowserAccess is running at ${whereabouts.localUrl(http.port)}`);
  const summarise = (): void => {
    isRouterKnown = true;
    logWhereabouts(whereabouts, settings, http.port, log);
  };
  if (mapper) mapper.once('report', summarise);
  else summarise();
  return { url: whereabouts.ownUrl(http.port), port: http.port, httpsPort: https?.port, dnsPort: dns?.port };
}
