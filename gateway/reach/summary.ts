import { isLoopbackHost, isPublicAddress } from '../base/addresses.ts';
import type { Log } from '../base/log.ts';
import { localCaller } from '../http/caller.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import type { Settings } from '../settings/definitions.ts';

/** Logs where apps are to be found, now and whenever that changes. */
export function logAppUrls(urls: PublicUrls, settings: Settings, log: Log): void {
  let told: string | undefined;
  const tell = (): void => {
    const [address = ''] = urls.addresses;
    const origin = isPublicAddress(address)
      ? `, named after the public address ${address}`
      : `, named after the LAN address ${address} because no public one is known, so they work only on this network`;
    // Only a reverse proxy knows its scheme and port.
    const place =
      settings.trustProxy.length > 0 ? `NAME.${urls.domain}` : urls.urlOf('NAME', localCaller(urls.ports.http));
    const summary = `Apps are at ${place}${settings.domain === 'auto' ? origin : ''}`;
    if (summary !== told) log.info(summary);
    told = summary;
  };
  urls.on('change', tell);
  tell();
}

/** Outside the log, which must never hold a key. The link never leads across the internet, where HTTP is readable. */
export function showAdminKey(key: string, urls: PublicUrls): void {
  const isLocal = isLoopbackHost(urls.domain) || isPublicAddress(urls.localAddress);
  const url = isLocal ? `http://localhost:${urls.ports.http}` : urls.localUrl;
  process.stderr.write(`
This link opens the console with the admin key. It is shown only once, so keep it:

  ${url}/#key=${key}

From elsewhere, put the same #key=… after the gateway's HTTPS address, or use an SSH tunnel.

`);
}
