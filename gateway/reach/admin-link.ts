import { isLoopbackHost, isPublicAddress } from '../base/addresses.ts';
import type { PublicUrls } from '../http/public-urls.ts';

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
