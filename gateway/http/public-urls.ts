import { EventEmitter } from 'node:events';
import { isIPv4 } from 'node:net';
import { isPath } from '../../client-lib/protocol/names.ts';
import {
  bracketed,
  isLoopbackHost,
  isPublicAddress,
  isWildcard,
  lanAddress,
  reachableForm,
} from '../base/addresses.ts';
import type { Settings } from '../settings/definitions.ts';
import type { Caller } from './caller.ts';

export type Scheme = Caller['scheme'];

/** What is learned while the gateway runs. */
export interface NetworkFacts {
  /** This machine's address on its network, and the router's on the internet. */
  localAddress?: string;
  externalAddress?: string;
  /** The router lets nothing in, so the automatic domain had better lead to the LAN address. */
  isRouterClosed?: boolean;
  /** The public ports that lead here. */
  mappedHttpPort?: number;
  mappedHttpsPort?: number;
  /** The ports listened on. */
  httpPort?: number;
  httpsPort?: number;
  dnsPort?: number;
  /** The domain that there is a certificate for: any, if it is `*`. */
  certifiedDomain?: string;
  /** The names in that certificate, and those that have one of their own. */
  certifiedNames?: string[];
  certifiedHosts?: string[];
  /** Each with the name of its app, which is absent while that is not reserved. */
  customDomains?: [domain: string, name: string | undefined][];
}

/** The ports of the listeners that are on. */
export interface Ports {
  http: number;
  https: number | undefined;
  dns: number | undefined;
}

export const DEFAULT_PORTS = { http: 80, https: 443 };

const originOf = (scheme: Scheme, hostname: string, port: number): string =>
  `${scheme}://${hostname}${port === DEFAULT_PORTS[scheme] ? '' : `:${port}`}`;

const urlAt = (address: string, port: number): string =>
  `http://${address === '127.0.0.1' ? 'localhost' : bracketed(address)}:${port}`;

export const portUsedBy = ({ host, scheme }: Pick<Caller, 'host' | 'scheme'>): number =>
  Number(/:(\d+)$/.exec(host)?.[1] ?? DEFAULT_PORTS[scheme]);

function labelsBelow(hostname: string, domain: string): string | undefined {
  const dot = hostname.length - domain.length - 1;
  return hostname[dot] === '.' && hostname.endsWith(domain) ? hostname.slice(0, dot) : undefined;
}

/** Where visitors find the gateway: its domain, addresses and ports. It emits `change` when any of them moves. */
export class PublicUrls extends EventEmitter<{ change: [] }> {
  domain!: string;
  readonly #settings: Settings;
  #facts: NetworkFacts = {};
  #certified = new Set<string>();
  #customDomains = new Map<string, string | undefined>();

  constructor(settings: Settings) {
    super();
    this.#settings = settings;
    this.update({ localAddress: lanAddress() });
  }

  update(news: NetworkFacts): void {
    const before = JSON.stringify(this.#facts);
    this.#facts = { ...this.#facts, ...news };
    this.#certified = new Set([...(this.#facts.certifiedNames ?? []), ...(this.#facts.certifiedHosts ?? [])]);
    this.#customDomains = new Map(this.#facts.customDomains);
    const { domain } = this.#settings;
    const address = this.addresses.find((candidate) => isIPv4(candidate)) ?? '127.0.0.1';
    this.domain = domain === 'auto' ? this.#autoDomain(address) : domain;
    if (JSON.stringify(this.#facts) !== before) this.emit('change');
  }

  get ports(): Ports {
    const { httpPort = this.#settings.port, httpsPort, dnsPort } = this.#facts;
    return { http: httpPort, https: httpsPort, dns: dnsPort };
  }

  /** The best address for other machines on the same network, or else for this one. */
  get localAddress(): string {
    const { bind } = this.#settings;
    return isWildcard(bind) ? (this.#facts.localAddress ?? '127.0.0.1') : bind;
  }

  /** What the domain resolves to. */
  get addresses(): string[] {
    const { publicAddress } = this.#settings;
    return publicAddress.length > 0 ? publicAddress : [this.#usedExternalAddress ?? this.localAddress];
  }

  /** Where the internet would find the gateway, even while the router lets nothing in. */
  get publicAddresses(): string[] {
    const [{ publicAddress }, { externalAddress }] = [this.#settings, this.#facts];
    return (publicAddress.length === 0 && externalAddress ? [externalAddress] : this.addresses).filter(isPublicAddress);
  }

  get scheme(): Scheme {
    return this.isSecure ? 'https' : 'http';
  }

  /** The port that URLs have, for a tab that tells nothing better. */
  portFor(scheme: Scheme): number {
    return this.#publicPort(scheme) ?? this.ports[scheme] ?? this.#settings.httpsPort;
  }

  /** Whether a visitor on the internet could have been led here by this name. */
  isPublicHost(hostname: string): boolean {
    const isAuto = this.#settings.domain === 'auto';
    const domains = isAuto ? this.publicAddresses.map((address) => this.#autoDomain(address)) : [this.domain];
    return (
      this.#customDomains.has(hostname) ||
      domains.some((domain) => hostname === domain || labelsBelow(hostname, domain) !== undefined)
    );
  }

  /** Whether every app is served over HTTPS. */
  get isSecure(): boolean {
    const { certifiedDomain } = this.#facts;
    return certifiedDomain === '*' || certifiedDomain === this.domain;
  }

  isSecureHost(hostname: string): boolean {
    if (this.isSecure && (hostname === this.domain || labelsBelow(hostname, this.domain) !== undefined)) return true;
    const certified = this.#certified;
    const isOurs =
      this.#customDomains.has(hostname) || (certified.size > 0 && `.${hostname}`.endsWith(`.${this.domain}`));
    return isOurs && (certified.has(hostname) || certified.has(hostname.replace(/^[^.]+/, '*')));
  }

  /** For other machines on the same network. */
  get localUrl(): string {
    return urlAt(this.localAddress, this.ports.http);
  }

  /** For this machine. */
  get ownUrl(): string {
    return urlAt(reachableForm(this.#settings.bind), this.ports.http);
  }

  /** `undefined` means that the host is the gateway's own. */
  appNameIn(hostname: string): string | undefined {
    if (hostname === this.domain) return undefined;
    // No app can have a name with a dot, so a domain that leads to none gets the usual 404.
    if (this.#customDomains.has(hostname)) return this.#customDomains.get(hostname) ?? hostname;
    return (
      labelsBelow(hostname, this.domain) ?? labelsBelow(hostname, 'localhost') ?? this.#nameAtOtherAddress(hostname)
    );
  }

  urlOf(name: string, tab: Caller): string {
    return isPath(name) ? this.originFor(this.domain, tab) + name : this.originFor(`${name}.${this.domain}`, tab);
  }

  /** Where nothing better is known, the origin has the port that `caller` used, since that does lead here. */
  originFor(hostname: string, caller: Caller): string {
    const scheme = this.isSecureHost(hostname) ? 'https' : caller.proxied ? caller.scheme : 'http';
    const used = scheme === caller.scheme ? portUsedBy(caller) : undefined;
    const known = (caller.proxied && used) || isLoopbackHost(this.domain) ? undefined : this.#publicPort(scheme);
    return originOf(
      scheme,
      hostname,
      known ?? used ?? (scheme === 'https' ? this.#facts.httpsPort : undefined) ?? this.#settings.port,
    );
  }

  /** Where to send a request that should have come over HTTPS, if it is one. */
  secureOriginFor(caller: Caller): string | undefined {
    return caller.scheme === 'http' && this.isSecureHost(caller.hostname)
      ? this.originFor(caller.hostname, caller)
      : undefined;
  }

  get #usedExternalAddress(): string | undefined {
    return this.#facts.isRouterClosed && this.#settings.domain === 'auto' ? undefined : this.#facts.externalAddress;
  }

  #autoDomain(address: string): string {
    return `${address.replaceAll('.', '-')}.${this.#settings.autoDomainSuffix}`;
  }

  #publicPort(scheme: Scheme): number | undefined {
    const { publicPort, publicHttpsPort, publicAddress, portMapping } = this.#settings;
    const { mappedHttpPort, mappedHttpsPort } = this.#facts;
    const given = scheme === 'http' ? publicPort : publicHttpsPort;
    if (portMapping === 'off') return given;
    // Without a public address the domain leads straight to this machine, and the router's ports play no part.
    if (!this.#usedExternalAddress && publicAddress.length === 0) return undefined;
    return (scheme === 'http' ? mappedHttpPort : mappedHttpsPort) ?? given ?? DEFAULT_PORTS[scheme];
  }

  /** With `auto`, apps also answer under the LAN address's name, for routers that cannot loop a visitor back. */
  #nameAtOtherAddress(hostname: string): string | undefined {
    const { domain, autoDomainSuffix } = this.#settings;
    if (domain !== 'auto') return undefined;
    return /^(.+)\.\d+-\d+-\d+-\d+$/.exec(labelsBelow(hostname, autoDomainSuffix) ?? '')?.[1];
  }
}
