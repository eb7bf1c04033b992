import { once } from 'node:events';
import { type App, type AppState, BrowserAccessError, type ServeOptions } from '../../../client-lib/index.ts';
import type { Terminal } from './terminal.ts';

export type ExposedApp = App<AppState | 'standby'>;

/** A little longer than a gateway that has restarted waits for those who had its names. */
const WAIT_MS = 7000;

/**
 * A name is often taken only by this same command's last run, which was killed and could not free it.
 * A standby gets such a name, so by default this stands by for a moment before it takes a numbered one.
 */
export async function serveUnderOwnName(
  serve: (options: ServeOptions) => Promise<ExposedApp>,
  options: ServeOptions,
  terminal: Terminal,
): Promise<ExposedApp> {
  if (options.name === undefined || options.ifTaken !== undefined) return serve(options);
  const app = await serve({ ...options, ifTaken: 'wait' }).catch((error: unknown) => {
    if (error instanceof BrowserAccessError && ['gateway-too-old', 'name-taken'].includes(error.code)) return undefined;
    throw error;
  });
  if (app?.state === 'standby') {
    terminal.print(`"${app.name}" is taken. Waiting a moment, in case its app is gone…`);
    await once(app, 'statechange', { signal: AbortSignal.timeout(WAIT_MS) }).catch(() => undefined);
  }
  if (app?.state === 'online') return app;
  await app?.close();
  return serve(options);
}
