import type { AppListing } from '../../base/admin-api.ts';
import type { PublicUrls } from '../../http/public-urls.ts';
import type { Registry } from '../../registry/registry.ts';

/** The apps on this gateway. */
export function listApps(registry: Registry, urls: PublicUrls): AppListing[] {
  return registry.list().map(({ name, backend: { caller, transport, awaySince }, grant, traffic }) => {
    const state = awaySince === undefined ? 'online' : 'reconnecting';
    return {
      name,
      url: urls.urlOf(name, caller),
      state,
      transport,
      keyId: grant.id,
      address: caller.address,
      ...traffic,
    };
  });
}
