import { isIP } from 'node:net';
import { unmapped } from '../base/addresses.ts';
import { inNetworks } from '../base/networks.ts';
import type { Incoming } from './visit.ts';

export interface Forwarding {
  address: string;
  scheme: 'http' | 'https' | undefined;
  host: string;
}

const membersOf = (incoming: Incoming, name: string): string[] =>
  `${incoming.headers[name] ?? ''}`.split(',').map((member) => member.trim());

/** Some proxies add the port. */
const bareAddress = (text: string): string =>
  unmapped(/^\[(.+)\](?::\d+)?$/.exec(text)?.[1] ?? text.replace(/^([\d.]+):\d+$/, '$1'));

/** The reverse proxies whose X-Forwarded headers count. */
export class TrustedProxies {
  readonly trusts: (address: string) => boolean;

  constructor(networks: string[]) {
    this.trusts = inNetworks(networks);
  }

  /** What the proxy at `address` says of its client, or `undefined` if no proxy of ours is there. */
  read(incoming: Incoming, address: string, host: string): Forwarding | undefined {
    if (!this.trusts(address)) return undefined;
    let client = address;
    // Each proxy appends its own client. Whatever stands left of the first stranger is that stranger's invention.
    for (const hop of membersOf(incoming, 'x-forwarded-for').map(bareAddress).reverse()) {
      if (!isIP(hop) || !this.trusts(client)) break;
      client = hop;
    }
    const last = (name: string): string => membersOf(incoming, name).at(-1) ?? '';
    const scheme = (['http', 'https'] as const).find((known) => known === last('x-forwarded-proto').toLowerCase());
    const named = last('x-forwarded-host') || host;
    const port = last('x-forwarded-port');
    const needsPort = /^\d{1,5}$/.test(port) && !/:\d+$/.test(named) && port !== (scheme === 'https' ? '443' : '80');
    return { address: client, scheme, host: needsPort ? `${named}:${port}` : named };
  }
}
