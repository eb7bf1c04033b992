import { isLoopbackHost } from '../addresses.ts';
import { Refusal } from '../errors.ts';
import type { Peer } from '../http/visit.ts';
import type { Settings } from '../settings/definitions.ts';

/** What a channel may do. */
export interface Grant {
  readonly keyId: string;
}

/** Decides who may register. */
export interface Access {
  /** Throws a Refusal. */
  admit(key: string | undefined, peer: Peer): Grant;
}

export const needsKeys = (settings: Settings): boolean =>
  !isLoopbackHost(settings.bind) || settings.domain !== 'localhost';

const isLoopbackOrigin = (origin: string): boolean => URL.canParse(origin) && isLoopbackHost(new URL(origin).hostname);

/** For a gateway that only this machine can reach. All that is left to keep out is a foreign page in a local browser. */
export const keylessAccess: Access = {
  admit(_key, { origin }) {
    if (origin === undefined || isLoopbackOrigin(origin)) return { keyId: 'none' };
    throw new Refusal(
      'origin-refused',
      'This gateway has no keys, so only pages on http://localhost may use it. ' +
        'Serve the page from there, or start the gateway with BA_ADMIN_KEY and pass that key.',
    );
  },
};
