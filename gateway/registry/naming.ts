import type { Peer } from '../http/visit.ts';
import { isPath } from './app.ts';

/** Turns host names into apps' names, and apps' names into URLs. */
export class Naming {
  readonly domain: string;

  constructor(domain: string) {
    this.domain = domain;
  }

  /** `undefined` means that the host is the gateway's own. */
  appNameIn(hostname: string): string | undefined {
    if (hostname === this.domain) return undefined;
    return labelsBelow(hostname, this.domain) ?? labelsBelow(hostname, 'localhost');
  }

  /** The port is the one that the tab used, since that is known to lead here. */
  urlOf(name: string, tab: Peer): string {
    const port = /:\d+$/.exec(tab.host)?.[0] ?? '';
    return isPath(name)
      ? `${tab.scheme}://${this.domain}${port}${name}`
      : `${tab.scheme}://${name}.${this.domain}${port}`;
  }
}

function labelsBelow(hostname: string, domain: string): string | undefined {
  const dot = hostname.length - domain.length - 1;
  return hostname[dot] === '.' && hostname.endsWith(domain) ? hostname.slice(0, dot) : undefined;
}
