import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { isWildcard } from '../../base/addresses.ts';
import { findNatPmpRouter } from './nat-pmp.ts';
import { findPcpRouter } from './pcp.ts';
import type { AddressTowards, Mapping, Router } from './router.ts';
import { defaultRouter, localAddressTowards } from './routes.ts';
import { findUpnpRouter, startUpnpThread } from './upnp.ts';

export interface PortRequest extends Mapping {
  service: 'http' | 'https' | 'dns';
}

export interface PortResult extends PortRequest {
  /** The public port that now leads here. */
  granted?: number;
  /** Why the port that was asked for does not. */
  problem?: string;
}

export interface RouterReport {
  router?: Pick<Router, 'protocol' | 'address' | 'localAddress'>;
  /** Why there is no router, if one did answer. */
  fault?: string;
  externalAddress?: string;
  results: PortResult[];
}

/** A lease lasts for this many checks, so a few that fail do no harm. */
const LEASE_IN_CHECKS = 20;
const SPARE_PORT_OFFSETS = [0, 10_000, 20_000, 30_000];
const UNMAP_TIMEOUT_MS = 2500;

/** Keeps the router's ports open for as long as the gateway runs. It emits `report` after each check. */
export class PortMapper extends EventEmitter<{ report: [report: RouterReport] }> {
  /** Absent until the first check is done. */
  report: RouterReport | undefined;
  readonly #requests: PortRequest[];
  readonly #intervalSeconds: number;
  readonly #addressTowards: AddressTowards;
  readonly #thread = startUpnpThread();
  readonly #held = new Map<PortRequest, number>();
  readonly #stopped = new AbortController();
  #router: Router | undefined;
  #lastRouter: Router | undefined;
  #running: Promise<void> | undefined;

  constructor(requests: PortRequest[], intervalSeconds: number, bind: string) {
    super();
    this.#addressTowards = async (router) => {
      const usual = await localAddressTowards(router);
      return usual && !isWildcard(bind) ? bind : usual;
    };
    this.#requests = requests;
    this.#intervalSeconds = intervalSeconds;
  }

  start(): void {
    this.#running = this.#run();
  }

  async callBack(localPort: number): Promise<boolean> {
    return (await this.#router?.callBack?.(localPort)) ?? false;
  }

  async close(): Promise<void> {
    this.#stopped.abort();
    const unmapAll = async (): Promise<void> => {
      if (this.#router) await this.#running;
      for (const [wanted, publicPort] of this.#held) await this.#lastRouter?.unmap({ ...wanted, publicPort });
    };
    // If the router does not answer, the leases run out by themselves.
    await Promise.race([unmapAll().catch(() => undefined), sleep(UNMAP_TIMEOUT_MS, undefined, { ref: false })]);
    this.#thread.close();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopped;
    while (!signal.aborted) {
      const hadRouter = this.#router !== undefined;
      let report = await this.#check();
      // A router that has restarted may be listening on another port.
      if (hadRouter && !report.router && !signal.aborted) report = await this.#check();
      if (signal.aborted) return;
      this.report = report;
      this.emit('report', report);
      await sleep(this.#intervalSeconds * 1000, undefined, { signal }).catch(() => undefined);
    }
  }

  async #check(): Promise<RouterReport> {
    // This machine may have been given another address, which the mappings then have to lead to.
    if (this.#router && (await this.#addressTowards(this.#router.address)) !== this.#router.localAddress)
      this.#router = undefined;
    try {
      const router = this.#router ?? (await this.#findRouter());
      if (!router) return { results: this.#requests };
      this.#router = this.#lastRouter = router;
      const results: PortResult[] = [];
      for (const wanted of this.#requests)
        if (!this.#stopped.signal.aborted) results.push(await this.#fulfil(router, wanted));
      // Afterwards, since PCP tells it only with a mapping.
      const externalAddress = await router.externalAddress();
      const { protocol, address, localAddress } = router;
      return { router: { protocol, address, localAddress }, externalAddress, results };
    } catch (error) {
      this.#router = undefined;
      return { fault: messageOf(error), results: this.#requests };
    }
  }

  async #findRouter(): Promise<Router | undefined> {
    const nextHop = await defaultRouter();
    const [upnp] = await Promise.allSettled([findUpnpRouter(this.#thread, nextHop, this.#addressTowards)]);
    if (this.#stopped.signal.aborted) return undefined;
    if (upnp.status === 'fulfilled' && upnp.value) return upnp.value;
    const local = nextHop && (await this.#addressTowards(nextHop));
    const [natPmp, pcp] = local
      ? await Promise.all([findNatPmpRouter(nextHop, local), findPcpRouter(nextHop, local)])
      : [];
    const router = natPmp ?? pcp;
    if (!router && upnp.status === 'rejected') throw upnp.reason;
    return router;
  }

  async #fulfil(router: Router, wanted: PortRequest): Promise<PortResult> {
    const isMovable = wanted.service !== 'dns';
    const spares = isMovable
      ? SPARE_PORT_OFFSETS.map((offset) => wanted.localPort + offset).filter((port) => port < 65_536)
      : [];
    const lease = Math.ceil(this.#intervalSeconds * LEASE_IN_CHECKS);
    let problem = this.report?.results.find(({ service }) => service === wanted.service)?.problem;
    // The port in hand comes first, because URLs have been given out with it.
    for (const publicPort of new Set([this.#held.get(wanted) ?? wanted.publicPort, wanted.publicPort, ...spares])) {
      const granted = await router.map({ ...wanted, publicPort }, lease);
      if (typeof granted === 'string') {
        if (publicPort === wanted.publicPort) problem = granted;
      } else if (granted === wanted.publicPort || isMovable) {
        this.#held.set(wanted, granted);
        return { ...wanted, granted, problem: granted === wanted.publicPort ? undefined : (problem ?? 'it is taken') };
      } else {
        await router.unmap({ ...wanted, publicPort: granted });
        problem = 'it is taken';
      }
    }
    this.#held.delete(wanted);
    return { ...wanted, problem };
  }
}
