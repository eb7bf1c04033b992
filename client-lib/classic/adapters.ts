import { type ConnectOptions, firstThatWorks } from '../channel/destinations.ts';
import { invalidArgument } from '../errors.ts';
import { GatewayService } from './gateway-service.ts';
import { reverseHttpAdapter } from './reverse-http.ts';
import type { Adapter, Service } from './service.ts';

const gatewayAdapter: Adapter = { type: 'gateway', connect: (options) => GatewayService.connect(options) };
const added: Adapter[] = [];

/**
 * The services that `BrowserAccess.init` tries: those added here in order, and then the gateway.
 *
 * @example
 * ReverseHttpServiceAdapters.addAdapter({ type: 'mine', connect: () => myService });
 */
export const ReverseHttpServiceAdapters = {
  addAdapter(adapter: Adapter): void {
    if (typeof adapter?.connect !== 'function') throw invalidArgument('An adapter is an object { type, connect() }.');
    added.push(adapter);
  },

  /** An adapter for the gateway of the Reverse HTTP draft at this Gateway Service URL. */
  reverseHttp: reverseHttpAdapter,
};

export function connectFirstAdapter(options: ConnectOptions): Promise<{ type: string; service: Service }> {
  return firstThatWorks([...added, gatewayAdapter], async (adapter) => {
    const service = await adapter.connect(options);
    if (!service) throw new Error(`The adapter "${adapter.type}" did not connect.`);
    return { type: adapter.type, service };
  });
}
