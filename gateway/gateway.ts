// The one place where the gateway's parts are put together.
import { keylessAccess, needsKeys } from './access/access.ts';
import { Hub } from './channel/hub.ts';
import { channelRoutes } from './channel/routes.ts';
import { SetupError } from './errors.ts';
import { listen } from './http/listen.ts';
import { createRouter } from './http/router.ts';
import { createHttpServer } from './http/server.ts';
import { createLog } from './log.ts';
import { Naming } from './registry/naming.ts';
import { Registry } from './registry/registry.ts';
import { Relay } from './relay/relay.ts';
import type { Settings } from './settings/definitions.ts';
import { createSite } from './site/site.ts';

export interface Gateway {
  /** Where this machine reaches the gateway. */
  readonly url: string;
  readonly port: number;
  /** Lets requests in flight finish, within the grace period, and then frees everything. */
  close(): Promise<void>;
}

export async function runGateway(settings: Settings): Promise<Gateway> {
  if (needsKeys(settings)) {
    throw new SetupError(
      'Others could reach this gateway, and it has no keys. Keep BA_BIND and BA_DOMAIN at their defaults.',
    );
  }
  const log = createLog(settings.logLevel);
  const registry = new Registry();
  const naming = new Naming(settings.domain);
  const relay = new Relay(settings, registry);
  const hub = new Hub({ settings, registry, naming, log }, keylessAccess);
  const site = createSite(relay, [channelRoutes(hub, settings)]);
  const router = createRouter({ naming, relay, site, loopbackOnly: true, log });
  const http = await listen(createHttpServer(settings, router), { ...settings, setting: 'port' }, log);

  const url = `http://localhost:${http.port}`;
  log.info(`BrowserAccess is running at ${url}`);
  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    await relay.close();
    hub.close();
    await http.close();
  };
  return { url, port: http.port, close: () => (closing ??= close()) };
}
