import { type Gateway, runGateway } from './gateway.ts';
import type { GatewayOptions } from './settings/definitions.ts';
import { resolveSettings } from './settings/resolve.ts';

export type { Gateway, GatewayOptions };

/**
 * Runs a gateway in this process. It reads no environment variable, and by default logs only warnings.
 *
 * @example
 * const gateway = await startGateway({ port: 0 });
 * await serve({ gateway: gateway.url, fetch: () => new Response('hi') });
 */
export async function startGateway(options: GatewayOptions = {}): Promise<Gateway> {
  return runGateway(resolveSettings({ ...options, logLevel: options.logLevel ?? 'warn' }));
}
