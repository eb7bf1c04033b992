import type { AppListing } from '../../base/admin-api.ts';
import type { Whereabouts } from '../../http/whereabouts.ts';
import type { Registry } from '../../registry/registry.ts';

/** The apps on this gateway. */
export function listApps(registry: Registry, whereabouts: Whereabouts): AppListing[] {
  return registry.list().map(({ name, backend: { peer, transport, awaySince }, grant, traffic }) => {
    const state = awaySince === undefined ? 'online' : 'reconnecting';
    return {
      name,
      url: whereabouts.urlOf(name, peer),
      state,
      transport,
      keyId: grant.id,
      address: peer.address,
      ...traffic,
    };
  });
}
