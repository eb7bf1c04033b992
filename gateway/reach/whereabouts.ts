import { EventEmitter } from 'node:events';
import { bracketed, isLoopbackHost, isWildcard, lanAddress, reachableForm } from '../addresses.ts';
import type { Peer } from '../http/visit.ts';
import { isPath } from '../registry/app.ts';
import type { Settings } from '../settings/definitions.ts';

const DEFAULT_PORTS = { http: 80, https: 443 };

export function originOf(scheme: 'http' | 'https', hostname: string, port: number): string {
  return `${scheme}://${hostname}${port === DEFAULT_PORTS[scheme] ? '' : `:${port}`}`;
}

const urlAt = (address: string, port: number): string =>
  `http://${address === '127.0.0.1' ? 'localhost' : bracketed(address)}:${port}`;

const portUsedBy = ({ host, scheme }: Peer): number => Number(/:(\d+)$/.exec(host)?.[1] ?? DEFAULT_PORTS[scheme]);

function labelsBelow(hostname: string, domain: string): string | undefined {
  const dot = hostname.length - domain.length - 1;
  return hostname[dot] === '.' && hostname.endsWith(domain) ? hostname.slice(0, dot) : undefined;
}

/** Where visitors find the gateway: its domain, addresses and ports. It emits `change` when any of them moves. */
export class Whereabouts extends EventEmitter<{ change: [] }> {
  readonly domain: string;
  readonly #settings: Settings;

  constructor(settings: Settings) {
    super();
    this.#settings = settings;
    this.domain = settings.domain;
  }

  /** The best address for other machines on the same network, or else for this one. */
  get localAddress(): string {
    const { bind } = this.#settings;
    return isWildcard(bind) ? (lanAddress() ?? '127.0.0.1') : bind;
  }

  /** What the domain resolves to. */
  get addresses(): string[] {
    const { publicAddress } = this.#settings;
    return publicAddress.length > 0 ? publicAddress : [this.localAddress];
  }

  /** For other machines on the same network. */
  localUrl(port: number): string {
    return urlAt(this.localAddress, port);
  }

  /** For this machine. */
  ownUrl(port: number): string {
    return urlAt(reachableForm(this.#settings.bind), port);
  }

  /** `undefined` means that the host is the gateway's own. */
  appNameIn(hostname: string): string | undefined {
    if (hostname === this.domain) return undefined;
    return labelsBelow(hostname, this.domain) ?? labelsBelow(hostname, 'localhost');
  }

  /** Where nothing better is known, the URL has the port that the tab used, since that does lead here. */
  urlOf(name: string, tab: Peer): string {
    const hostname = isPath(name) ? this.domain : `${name}.${this.domain}`;
    const port = tab.proxied || isLoopbackHost(this.domain) ? undefined : this.#settings.publicPort;
    return originOf(tab.scheme, hostname, port ?? portUsedBy(tab)) + (isPath(name) ? name : '');
  }
}
