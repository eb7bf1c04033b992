import { EventEmitter } from 'node:events';
import { isIPv4, type Socket } from 'node:net';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import { isLoopbackHost, isPublicAddress, unmapped } from '../base/addresses.ts';
import type { Caller } from './caller.ts';
import { type PublicUrls, portUsedBy, type Scheme } from './public-urls.ts';

/** Visitors choose the port in Host, so only this many are remembered. */
const MAX_PORTS = 16;
/** Under load, a look at every request would cost more than it tells. */
const LOOK_EVERY_MS = 1000;

/**
 * What has come in from other machines, which proves more than any guess from inside.
 * It emits `connection` for each from another machine, and `change` when a way in from the internet is first proved.
 */
export class Arrivals extends EventEmitter<{ change: []; connection: [localPort: number] }> {
  readonly #urls: PublicUrls;
  readonly #connectedAt = new Map<number, number>();
  /** By scheme or `dns`, and then by public port. */
  readonly #fromInternetAt = {
    http: new Map<number, number>(),
    https: new Map<number, number>(),
    dns: new Map<number, number>(),
  };
  #publicAddresses: string[];
  #lastLook = { address: '', host: '', at: 0 };

  constructor(urls: PublicUrls) {
    super();
    this.#urls = urls;
    this.#publicAddresses = urls.publicAddresses;
    urls.on('change', () => {
      if (`${urls.publicAddresses}` === `${this.#publicAddresses}`) return;
      this.#publicAddresses = urls.publicAddresses;
      for (const ports of Object.values(this.#fromInternetAt)) ports.clear();
    });
  }

  /** When another machine, on this network or not, last connected to a port of this one. */
  connectedAt(localPort: number): number | undefined {
    return this.#connectedAt.get(localPort);
  }

  /** When something last came from the internet by a public port. */
  fromInternetAt(service: Scheme | 'dns', publicPort: number): number | undefined {
    return this.#fromInternetAt[service].get(publicPort);
  }

  /** The router no longer forwards it, so what came by it proves nothing now. */
  forget(service: Scheme | 'dns'): void {
    this.#fromInternetAt[service].clear();
  }

  isFromInternet(address: string): boolean {
    // A router that loops a request back shows its own address, and neighbours on IPv6 have public ones.
    const isOwn = (own: string): boolean => subscriberOf(own) === subscriberOf(address);
    const own = this.#publicAddresses.filter((candidate) => isIPv4(candidate) === isIPv4(address));
    return own.length > 0 && !own.some(isOwn) && isPublicAddress(address);
  }

  noteConnection({ remoteAddress = '', localAddress, localPort = 0 }: Socket): void {
    if (remoteAddress === localAddress || isLoopbackHost(unmapped(remoteAddress))) return;
    this.#connectedAt.set(localPort, Date.now());
    this.emit('connection', localPort);
  }

  noteRequest(caller: Pick<Caller, 'scheme' | 'host' | 'hostname' | 'address'>): void {
    if (!this.#isWorthALook(caller.address, caller.scheme + caller.host)) return;
    if (this.#urls.isPublicHost(caller.hostname)) this.#note(caller.address, caller.scheme, portUsedBy(caller));
  }

  noteQuery(address: string): void {
    if (Date.now() - (this.fromInternetAt('dns', 53) ?? 0) < LOOK_EVERY_MS) return;
    if (this.#isWorthALook(address, 'dns')) this.#note(unmapped(address), 'dns', 53);
  }

  #isWorthALook(address: string, host: string): boolean {
    if (this.#publicAddresses.length === 0) return false;
    const [last, at] = [this.#lastLook, Date.now()];
    if (address === last.address && host === last.host && at - last.at < LOOK_EVERY_MS) return false;
    this.#lastLook = { address, host, at };
    return true;
  }

  #note(address: string, service: Scheme | 'dns', port: number): void {
    const ports = this.#fromInternetAt[service];
    const before = ports.get(port);
    if (Date.now() - (before ?? 0) < LOOK_EVERY_MS || !this.isFromInternet(address)) return;
    ports.delete(port);
    const [oldest = 0] = ports.keys();
    if (ports.set(port, Date.now()).size > MAX_PORTS) ports.delete(oldest);
    if (before === undefined && ports.size < MAX_PORTS) this.emit('change');
  }
}
