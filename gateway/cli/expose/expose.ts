import { setTimeout as sleep } from 'node:timers/promises';
import type { Exchange } from '../../../client-lib/http/exchange.ts';
import { BrowserAccessError, type ServeOptions } from '../../../client-lib/index.ts';
import { serveExchanges } from '../../../client-lib/serve.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { codeOf, SetupError } from '../../base/errors.ts';
import { KEY_REQUIRED } from '../gateway-url.ts';
import { adviceOnRefusal, causeOf, sendFailure } from './failures.ts';
import { type ExposedApp, serveUnderOwnName } from './own-name.ts';
import { passRequest } from './pass-request.ts';
import { passSocket } from './pass-socket.ts';
import type { Target } from './target.ts';
import type { Terminal } from './terminal.ts';

/** These pass by themselves. */
const WORTH_WAITING = ['unreachable', 'shutting-down', 'store-unavailable', 'memory-full'];
const RETRY_MS = 1000;

async function pass(target: Target, exchange: Exchange, terminal: Terminal): Promise<void> {
  const [{ head }, startedAt] = [exchange, Date.now()];
  const log = (outcome: string | number): void =>
    terminal.log(`${head.method} ${head.target} ${outcome} ${Date.now() - startedAt} ms`);
  try {
    const status = await (head.websocket ? passSocket : passRequest)(target, exchange);
    log(status);
    terminal.advise(adviceOnRefusal(target, head, status));
  } catch (error) {
    if (exchange.finished) return log('left');
    const cause = causeOf(error, target.url);
    log(`502 (${codeOf(error) ?? messageOf(error)})`);
    terminal.advise(cause.advice);
    sendFailure(exchange, cause);
  }
}

async function register(target: Target, options: ServeOptions, terminal: Terminal): Promise<ExposedApp> {
  const handle = (exchange: Exchange): void => exchange.guard(() => pass(target, exchange, terminal));
  for (;;) {
    try {
      return await serveUnderOwnName((tried) => serveExchanges(tried, handle), options, terminal);
    } catch (error) {
      if (!(error instanceof BrowserAccessError)) throw error;
      const inOwnWords: Record<string, string> = {
        unreachable: `No gateway answers at ${options.gateway}. Start one, or name another with --gateway.`,
        'invalid-argument': error.message.replace('ifTaken', '--if-taken').replace(/^protect\.(\w+)(?:\.\d+)?/, '--$1'),
        'key-required': KEY_REQUIRED,
      };
      const message = inOwnWords[error.code] ?? error.message;
      if (!WORTH_WAITING.includes(error.code)) throw new SetupError(message);
      terminal.advise(`${message} Waiting for it…`);
      await sleep(RETRY_MS);
    }
  }
}

/** Publishes a local server as an app, and prints a line for each request and each change. */
export async function expose(target: Target, options: ServeOptions, terminal: Terminal): Promise<ExposedApp> {
  const app = await register(target, options, terminal);
  target.probe().catch((error: unknown) => terminal.print(causeOf(error, target.url).advice));
  const printState = (): void => {
    const lines = {
      online: `${app.url} → ${target.url.origin}`,
      standby: `Another app has "${app.name}". This one takes over when that is gone.`,
      reconnecting: 'Reconnecting…',
    };
    if (app.state !== 'closed') terminal.print(lines[app.state]);
  };
  printState();
  const guards = (['password', 'users', 'addresses'] as const).filter((name) => options.protect?.[name]);
  if (guards.length > 0) terminal.print(`It is protected by: ${guards.join(', ')}`);
  const inbox = new URL(`/#inbox=${app.name}`, `${options.gateway}`);
  if (options.keep) terminal.print(`Requests are kept while this is away. See and replay them at ${inbox}`);
  app.addEventListener('statechange', printState);
  app.addEventListener('error', ({ message }) => terminal.print(message));
  return app;
}
