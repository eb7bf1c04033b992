import { isPublicAddress } from '../../base/addresses.ts';
import { WorkerThread } from '../worker-thread.ts';
import type { AddressTowards, Mapping, Router } from './router.ts';
import type { Fields } from './upnp-connection.ts';
import { requestCallBack } from './upnp-events.ts';
import type { UpnpApi } from './upnp-thread.ts';

export type UpnpThread = WorkerThread<UpnpApi>;

const TIMEOUT_MS = 4000;
const DESCRIPTION = 'BrowserAccess';
/** OnlyPermanentLeasesSupported, and InvalidArgs, which some routers say in its place. */
const WANTS_PERMANENT_LEASE = ['725', '402'];

export const startUpnpThread = (): UpnpThread => new WorkerThread(new URL('./upnp-thread.js', import.meta.url));

class UpnpRouter implements Router {
  readonly protocol = 'UPnP';
  readonly address: string;
  readonly localAddress: string;
  readonly #thread: UpnpThread;
  readonly #location: string;
  /** By protocol and public port. Some routers tell a lease as it was granted, and not what is left of it. */
  readonly #addedAt = new Map<string, number>();

  constructor(thread: UpnpThread, location: URL, localAddress: string) {
    this.address = location.hostname;
    this.localAddress = localAddress;
    this.#thread = thread;
    this.#location = location.href;
  }

  externalAddress(): Promise<string | undefined> {
    return this.#thread.call(TIMEOUT_MS, 'externalAddress', this.#location);
  }

  async map(mapping: Mapping, leaseSeconds: number): Promise<number | string> {
    const key = `${mapping.protocol} ${mapping.publicPort}`;
    // Some routers let a new mapping replace another machine's, so this looks first.
    const entry = await this.#entry(mapping);
    if (entry) {
      if (!this.#leadsHere(entry, mapping))
        return `it is forwarded to ${entry.NewInternalClient}:${entry.NewInternalPort}`;
      const age = (Date.now() - (this.#addedAt.get(key) ?? 0)) / 1000;
      const told = Number(entry.NewLeaseDuration);
      const secondsLeft = told ? Math.min(told, leaseSeconds - age) : Infinity;
      if (entry.NewPortMappingDescription !== DESCRIPTION || secondsLeft > leaseSeconds / 2) return mapping.publicPort;
    }
    let { errorCode } = await this.#add(mapping, leaseSeconds);
    if (errorCode && WANTS_PERMANENT_LEASE.includes(errorCode)) ({ errorCode } = await this.#add(mapping, 0));
    if (!errorCode) this.#addedAt.set(key, Date.now());
    if (!errorCode) return mapping.publicPort;
    // Even a conflict is a refusal here, since no entry has the port: miniupnpd says so of what its rules deny.
    return `the router refuses it (UPnP error ${Number(errorCode)})`;
  }

  /** A mapping that somebody made by hand stays, and so does one that has since gone to another machine. */
  async unmap(mapping: Mapping): Promise<void> {
    const entry = await this.#entry(mapping);
    if (entry && !(this.#leadsHere(entry, mapping) && entry.NewPortMappingDescription === DESCRIPTION)) return;
    await this.#run('DeletePortMapping', identityOf(mapping));
  }

  callBack(localPort: number): Promise<boolean> {
    return requestCallBack(new URL(this.#location), this.localAddress, localPort);
  }

  #leadsHere(entry: Fields, { localPort }: Mapping): boolean {
    return entry.NewInternalClient === this.localAddress && entry.NewInternalPort === `${localPort}`;
  }

  async #entry(mapping: Mapping): Promise<Fields | undefined> {
    const entry = await this.#run('GetSpecificPortMappingEntry', identityOf(mapping));
    return entry.NewInternalClient ? entry : undefined;
  }

  #add(mapping: Mapping, leaseSeconds: number): Promise<Fields> {
    return this.#run('AddPortMapping', {
      ...identityOf(mapping),
      NewInternalPort: `${mapping.localPort}`,
      NewInternalClient: this.localAddress,
      NewEnabled: '1',
      NewPortMappingDescription: DESCRIPTION,
      NewLeaseDuration: `${leaseSeconds}`,
    });
  }

  #run(action: string, args: Fields): Promise<Fields> {
    return this.#thread.call(TIMEOUT_MS, 'run', this.#location, action, args);
  }
}

function identityOf({ publicPort, protocol }: Mapping): Fields {
  return { NewRemoteHost: '', NewExternalPort: `${publicPort}`, NewProtocol: protocol.toUpperCase() };
}

/** Of the routers that answer, picks the one that carries this machine's traffic, or else one that is on the internet. */
export async function findUpnpRouter(
  thread: UpnpThread,
  nextHop: string | undefined,
  addressTowards: AddressTowards,
): Promise<Router | undefined> {
  let fallback: Router | undefined;
  let fault: unknown;
  const locations = (await thread.call(2 * TIMEOUT_MS, 'search', nextHop))
    .filter((text) => URL.canParse(text))
    .map((text) => new URL(text));
  locations.sort((one, other) => Number(other.hostname === nextHop) - Number(one.hostname === nextHop));
  for (const location of locations) {
    // Anything on the network can answer a search, with any URL. Only a neighbour's is followed.
    const localAddress = location.protocol === 'http:' ? await addressTowards(location.hostname) : undefined;
    if (!localAddress) continue;
    const router = new UpnpRouter(thread, location, localAddress);
    try {
      const external = await router.externalAddress();
      if (router.address === nextHop || (external && isPublicAddress(external))) return router;
      fallback ??= router;
    } catch (error) {
      fault = error;
    }
  }
  if (!fallback && fault) throw fault;
  return fallback;
}
