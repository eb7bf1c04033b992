// The one place where the gateway's parts are put together.
import { randomBytes } from 'node:crypto';
import { keylessAccess, needsKeys } from './access/access.ts';
import { KeyedAccess } from './access/keyed-access.ts';
import { Keys } from './access/keys.ts';
import { adminRoutes } from './admin/routes.ts';
import { Hub } from './channel/hub.ts';
import { ChannelQuota } from './channel/quota.ts';
import { channelRoutes } from './channel/routes.ts';
import { diagnose, type Patient } from './doctor/doctor.ts';
import { listen } from './http/listen.ts';
import { TrustedProxies } from './http/proxies.ts';
import { createRouter } from './http/router.ts';
import { createHttpServer } from './http/server.ts';
import { createLog } from './log.ts';
import { startPortMapping } from './port-mapping/start.ts';
import { NameServer } from './reach/name-server.ts';
import { logWhereabouts } from './reach/summary.ts';
import { Whereabouts } from './reach/whereabouts.ts';
import { Registry } from './registry/registry.ts';
import { Relay } from './relay/relay.ts';
import { reverseHttpRoutes } from './reverse-http/routes.ts';
import { ReverseHttpService } from './reverse-http/service.ts';
import type { Settings } from './settings/definitions.ts';
import { createSite } from './site/site.ts';
import { openStore } from './store/open.ts';
import { certificateSourceFor, startHttps } from './tls/start.ts';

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

interface Part {
  close(): unknown;
}

export async function runGateway(settings: Settings): Promise<Gateway> {
  const parts: Part[] = [];
  let closing: Promise<void> | undefined;
  const closeParts = async (): Promise<void> => {
    for (const part of parts.toReversed()) await part.close();
  };
  try {
    const facts = await assemble(settings, (part) => {
      parts.push(part);
      return part;
    });
    return { ...facts, close: () => (closing ??= closeParts()) };
  } catch (error) {
    await closeParts();
    throw error;
  }
}

/** Parts that are given to `own` are closed in the reverse order. */
async function assemble(settings: Settings, own: <T extends Part>(part: T) => T): Promise<Omit<Gateway, 'close'>> {
  const log = createLog(settings.logLevel);
  const store = own(await openStore(settings));
  const keyed = needsKeys(settings) ? own(new KeyedAccess(new Keys(store), settings.adminKey, log)) : undefined;
  await keyed?.start();
  const access = keyed ?? keylessAccess;

  const whereabouts = new Whereabouts(settings);
  const registry = new Registry(access);
  const relay = new Relay(settings, registry);
  const newId = (): string => randomBytes(16).toString('hex');
  const context = { settings, registry, whereabouts, quota: new ChannelQuota(settings), log, newId };
  const hub = new Hub(context, access);
  const reverseHttp = new ReverseHttpService(context, access);
  keyed?.on('change', () => {
    hub.enforceKeys();
    registry.enforceKeys();
  });

  whereabouts.on('change', () => hub.announceAll());

  const site = createSite(relay, [
    channelRoutes(hub, settings),
    reverseHttpRoutes(reverseHttp, access, context),
    adminRoutes({ access, whereabouts, relay, hub, registry, diagnose: () => diagnose(patient) }),
  ]);
  const proxies = new TrustedProxies(settings.trustProxy);
  const router = createRouter({ whereabouts, relay, site, proxies, loopbackOnly: !keyed, log });
  const server = createHttpServer(settings, router);
  const http = own(await listen(server, { ...settings, setting: 'port' }, log));
  const nameServer = new NameServer(settings, whereabouts);
  const dns = settings.dnsPort === undefined ? undefined : own(await nameServer.start(settings.dnsPort));

  let isRouterKnown = settings.portMapping === 'off';
  const certificate = certificateSourceFor({
    settings,
    store,
    whereabouts,
    nameServer,
    log,
    isReady: () => isRouterKnown,
  });
  const https = certificate && own(await startHttps(own(certificate), server, router, { settings, whereabouts, log }));
  const ports = { http: http.port, https: https?.port, dns: dns?.port };
  const mapper = isRouterKnown ? undefined : own(startPortMapping(ports, settings, whereabouts, log));
  const patient: Patient = { settings, ports, whereabouts, registry, nameServer, mapper, certificate };
  // Requests in flight need their channels, and channels need the listeners.
  own(hub);
  own(reverseHttp);
  own(relay);

  // Made last, so that a start that fails does not use up the one showing.
  const adminKey = settings.adminKey ? undefined : await keyed?.keys.makeAdminKey({ replace: false });
  await keyed?.refresh();
  if (adminKey) {
    const link = `${whereabouts.localUrl(http.port)}/#key=${adminKey}`;
    process.stderr.write(
      `\nThis link opens the console with the admin key. It is shown only once, so keep it:\n\n  ${link}\n\n`,
    );
  }
  log.info(`BrowserAccess is running at ${whereabouts.localUrl(http.port)}`);
  const summarise = (): void => {
    isRouterKnown = true;
    logWhereabouts(whereabouts, settings, http.port, log);
  };
  if (mapper) mapper.once('report', summarise);
  else summarise();
  return { url: whereabouts.ownUrl(http.port), port: http.port, httpsPort: https?.port, dnsPort: dns?.port };
}
