import { randomBytes } from 'node:crypto';
import { Resolver } from 'node:dns/promises';
import { EventEmitter } from 'node:events';
import { isPublicAddress, lanAddress } from '../base/addresses.ts';
import { FirewallProbe } from './firewall.ts';
import { type Network, port53Obstacle, portRequestsFor, usesPort53 } from './network.ts';
import { PortMapper, type PortResult, type RouterReport } from './port-mapping/port-mapper.ts';

type WatchContext = Pick<Network, 'settings' | 'urls' | 'arrivals'>;

/** Opens the router's ports where that is on, and keeps the URLs in step. It emits `change` when it may know more. */
export class RouterWatch extends EventEmitter<{ change: [] }> {
  readonly #context: WatchContext;
  readonly #firewall: FirewallProbe;
  #mapper: PortMapper | undefined;
  #report: RouterReport | undefined;
  #following: Promise<void> | undefined;

  constructor(context: WatchContext) {
    super();
    this.#context = context;
    this.#firewall = new FirewallProbe(context.arrivals);
  }

  get network(): Network {
    return { ...this.#context, report: this.#report, blockedPorts: this.#firewall.blockedPorts };
  }

  /** False until the router has had its say. */
  get isSettled(): boolean {
    return this.#context.settings.portMapping === 'off' || this.#report !== undefined;
  }

  start(): void {
    const { settings, arrivals } = this.#context;
    arrivals.on('change', () => this.#adopt(this.#report));
    if (settings.portMapping === 'off') return;
    const mapper = new PortMapper(portRequestsFor(this.#context), settings.routerCheckInterval, settings.bind);
    mapper.on('report', (report) => {
      this.#following ??= this.#follow(report).finally(() => {
        this.#following = undefined;
      });
    });
    this.#mapper = mapper;
    mapper.start();
  }

  /** Has the router and a resolver try to get in. */
  async probe(): Promise<void> {
    await Promise.all([this.#probeFirewall(), this.#probePort53()]);
    this.emit('change');
  }

  async close(): Promise<void> {
    this.removeAllListeners();
    await this.#mapper?.close();
  }

  async #follow(report: RouterReport): Promise<void> {
    const isNewRouter = report.router && report.router.localAddress !== this.#report?.router?.localAddress;
    if (isNewRouter || this.#firewall.blockedPorts.length > 0) await this.#probeFirewall();
    const isLost = ({ granted }: PortResult, index: number): boolean =>
      report.router !== undefined && !granted && this.#report?.results[index]?.granted !== undefined;
    for (const { service } of report.results.filter(isLost)) this.#context.arrivals.forget(service);
    this.#adopt(report);
    if (port53Obstacle(this.network)) void this.#probePort53();
  }

  #adopt(report: RouterReport | undefined): void {
    this.#report = report;
    if (report) this.#updateUrls(report);
    this.emit('change');
  }

  #updateUrls({ router, externalAddress, results }: RouterReport): void {
    const { urls, arrivals } = this.#context;
    const openPort = (wanted: 'http' | 'https'): number | undefined => {
      const { granted, publicPort = 0 } = results.find(({ service }) => service === wanted) ?? {};
      return granted ?? (arrivals.fromInternetAt(wanted, publicPort) === undefined ? undefined : publicPort);
    };
    // While the router is silent or offline, what it said last is still the best guess.
    if (!router) urls.update({ localAddress: lanAddress() });
    else if (!externalAddress) urls.update({ localAddress: router.localAddress });
    else {
      const [mappedHttpPort, mappedHttpsPort] = [openPort('http'), openPort('https')];
      urls.update({
        localAddress: router.localAddress,
        externalAddress: isPublicAddress(externalAddress) ? externalAddress : undefined,
        isRouterClosed: !mappedHttpPort && !mappedHttpsPort,
        mappedHttpPort,
        mappedHttpsPort,
      });
    }
  }

  async #probeFirewall(): Promise<void> {
    const [mapper, { http, https }] = [this.#mapper, this.#context.urls.ports];
    if (mapper) await this.#firewall.run(https ? [http, https] : [http], (port) => mapper.callBack(port));
  }

  /** The name is delegated here with any domain, so the resolver's query shows up as an arrival if port 53 is open. */
  async #probePort53(): Promise<void> {
    const { settings, urls } = this.#context;
    if (!usesPort53(settings) || urls.publicAddresses.length === 0) return;
    const name = `probe-${randomBytes(4).toString('hex')}._acme-challenge.${urls.domain}`;
    await new Resolver({ timeout: 2500, tries: 1 }).resolveTxt(name).catch(() => undefined);
  }
}
