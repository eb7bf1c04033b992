// The one place where the gateway's parts are put together.
import { keylessAccess, needsKeys } from './access/access.ts';
import { KeyedAccess } from './access/keyed-access.ts';
import { Keys } from './access/keys.ts';
import { adminRoutes } from './admin/routes.ts';
import { Hub } from './channel/hub.ts';
import { channelRoutes } from './channel/routes.ts';
import { listen } from './http/listen.ts';
import { TrustedProxies } from './http/proxies.ts';
import { createRouter } from './http/router.ts';
import { createHttpServer } from './http/server.ts';
import { createLog } from './log.ts';
import { NameServer } from './reach/name-server.ts';
import { Whereabouts } from './reach/whereabouts.ts';
import { Registry } from './registry/registry.ts';
import { Relay } from './relay/relay.ts';
import type { Settings } from './settings/definitions.ts';
import { createSite } from './site/site.ts';
import { openStore } from './store/open.ts';

export interface Gateway {
  /** Where this machine reaches the gateway. */
  readonly url: string;
  readonly port: number;
  /** The DNS server's port, if it is on. */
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
  const hub = new Hub({ settings, registry, whereabouts, log }, access);
  keyed?.on('change', () => {
    hub.enforceKeys();
    registry.enforceKeys();
  });

  const site = createSite(relay, [channelRoutes(hub, settings), adminRoutes({ access })]);
  const proxies = new TrustedProxies(settings.trustProxy);
  const router = createRouter({ whereabouts, relay, site, proxies, loopbackOnly: !keyed, log });
  const http = own(await listen(createHttpServer(settings, router), { ...settings, setting: 'port' }, log));
  const nameServer = new NameServer(settings, whereabouts);
  const dns = settings.dnsPort === undefined ? undefined : own(await nameServer.start(settings.dnsPort));
  // Requests in flight need their channels, and channels need the listeners.
  own(hub);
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
  if (dns)
    log.info(`DNS on port ${dns.port} answers *.${whereabouts.domain} with ${whereabouts.addresses.join(' and ')}`);
  log.info(`BrowserAccess is running at ${whereabouts.localUrl(http.port)}`);
  return { url: whereabouts.ownUrl(http.port), port: http.port, dnsPort: dns?.port };
}
