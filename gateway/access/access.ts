import { isLoopbackHost } from '../base/addresses.ts';
import { Refusal } from '../base/errors.ts';
import type { Caller } from '../http/caller.ts';
import type { Settings } from '../settings/definitions.ts';

/** What the holder of a key may register. */
export interface Grant {
  readonly id: string;
  readonly hash: string;
  /** Patterns. With none, any name will do. */
  readonly names: readonly string[];
  readonly maxApps?: number;
}

/** Decides who may do what. */
export interface Access {
  /** Throws a Refusal, as does `admitAdmin`. */
  admit(key: string | undefined, caller: Caller): Grant;
  admitAdmin(key: string | undefined, caller: Caller): void;
  /** Why a grant no longer holds, if it does not. */
  whyInvalid(grant: Grant): Refusal | undefined;
  /** The id of the key that a name is reserved for. */
  reservedFor(name: string): string | undefined;
  reservedNames(): string[];
  /** Whether a key may have a name for good: by its reservation, or as the admin's if nobody has one. */
  mayOwn(keyId: string, name: string): boolean;
  /** Calls back when a key or a reservation may have ended. */
  onChange(listener: () => void): void;
}

export const needsKeys = (settings: Settings): boolean =>
  !isLoopbackHost(settings.bind) ||
  settings.domain !== 'localhost' ||
  settings.portMapping === 'on' ||
  settings.trustProxy.length > 0 ||
  settings.adminKey !== undefined;

const originUrl = (origin: string): URL | undefined => (URL.canParse(origin) ? new URL(origin) : undefined);

const PROXIED = new Refusal(
  'proxy-untrusted',
  'This gateway has no keys, and the request seems to come through a reverse proxy, which would let anyone in. ' +
    "Set BA_TRUST_PROXY to the proxy's address, which also turns keys on. A program on this machine must use HTTP/1.1, with no forwarding headers.",
);

/** For a gateway that only this machine can reach. All that is left to keep out is a foreign page in a local browser. */
export const keylessAccess: Access = {
  admit(_key, { origin, looksProxied }) {
    if (looksProxied) throw PROXIED;
    if (origin === undefined || isLoopbackHost(originUrl(origin)?.hostname ?? ''))
      return { id: 'none', hash: '', names: [] };
    throw new Refusal(
      'origin-refused',
      'This gateway has no keys, so only pages on http://localhost may use it. ' +
        'Serve the page from there, or start the gateway with BA_ADMIN_KEY and pass that key.',
    );
  },
  admitAdmin(_key, { origin, host, looksProxied }) {
    if (looksProxied) throw PROXIED;
    if (origin === undefined || originUrl(origin)?.host === host) return;
    throw new Refusal('origin-refused', "Only the gateway's own pages may use the admin API.");
  },
  whyInvalid: () => undefined,
  reservedFor: () => undefined,
  reservedNames: () => [],
  mayOwn: (keyId) => keyId === 'none',
  onChange() {},
};
