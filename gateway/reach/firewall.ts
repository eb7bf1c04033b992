import { on } from 'node:events';
import type { Finding } from '../base/admin-api.ts';
import type { Arrivals } from '../http/arrivals.ts';
import { firewallCommands } from './advice.ts';
import { fail } from './finding.ts';
import type { Network } from './network.ts';

const CALL_TIMEOUT_MS = 2500;

/** Has the router connect to a port of this machine. It resolves to false if the router will not. */
export type CallBack = (localPort: number) => Promise<boolean>;

/** Finds a firewall on this machine. Its own connections would pass that, and a container may not read the rules. */
export class FirewallProbe {
  readonly #arrivals: Arrivals;
  readonly #unansweredAt = new Map<number, number>();
  #routerHasCalled = false;

  constructor(arrivals: Arrivals) {
    this.#arrivals = arrivals;
  }

  /** Some routers promise to call and never do. With those, any connection that has ever come clears a port. */
  get blockedPorts(): number[] {
    return [...this.#unansweredAt]
      .filter(([port, at]) => (this.#arrivals.connectedAt(port) ?? -1) < (this.#routerHasCalled ? at : 0))
      .map(([port]) => port);
  }

  async run(ports: number[], callBack: CallBack): Promise<void> {
    await Promise.all(ports.map((port) => this.#probe(port, callBack)));
  }

  async #probe(port: number, callBack: CallBack): Promise<void> {
    const [startedAt, over] = [Date.now(), new AbortController()];
    const connections = on(this.#arrivals, 'connection', { signal: over.signal });
    const isPromised = await callBack(port).catch(() => false);
    const deadline = setTimeout(() => over.abort(), isPromised ? CALL_TIMEOUT_MS : 0).unref();
    try {
      for await (const [reached] of connections) if (reached === port) break;
      this.#routerHasCalled ||= isPromised && Date.now() - startedAt < CALL_TIMEOUT_MS / 5;
      this.#unansweredAt.delete(port);
    } catch {
      if (isPromised) this.#unansweredAt.set(port, startedAt);
    }
    clearTimeout(deadline);
  }
}

export function firewallFinding(network: Network): Finding | undefined {
  if (network.blockedPorts.length === 0) return undefined;
  return fail(
    `The router cannot connect to port ${network.blockedPorts.join(' or ')} of this machine. A firewall here is the likely cause.`,
    "Allow the gateway's ports in it.",
    firewallCommands(network),
  );
}
