import { setTimeout as sleep } from 'node:timers/promises';
import {
  type App,
  type AppState,
  BrowserAccessError,
  type FetchHandler,
  type ServeOptions,
} from '../../../client-lib/index.ts';
import { Recent } from '../../../client-lib/shared/recent.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { codeOf, SetupError } from '../../base/errors.ts';
import { adviceOnRefusal, causeOf, failureResponse } from './failures.ts';
import { serveUnderOwnName } from './own-name.ts';
import { passRequest } from './pass-request.ts';
import { passSocket } from './pass-socket.ts';
import type { Target } from './target.ts';

/** These pass by themselves. */
const WORTH_WAITING = ['unreachable', 'shutting-down', 'store-unavailable', 'memory-full'];
const RETRY_MS = 1000;
const REPEAT_ADVICE_MS = 60_000;

type Print = (line: string) => void;
type ExposedApp = App<AppState | 'standby'>;

/** Prints a piece of advice at most once a minute. */
function adviser(print: Print): (advice: string | undefined) => void {
  const givenAt = new Recent<number>(100);
  return (advice) => {
    if (!advice || Date.now() < (givenAt.get(advice) ?? 0) + REPEAT_ADVICE_MS) return;
    givenAt.set(advice, Date.now());
    print(advice);
  };
}

function handlerFor(target: Target, print: Print): FetchHandler {
  const advise = adviser(print);
  return async (request, info) => {
    const startedAt = Date.now();
    const tell = (outcome: string): void =>
      print(
        `${new Date().toTimeString().slice(0, 8)} ${request.method} ${info.target} ${outcome} ${Date.now() - startedAt} ms`,
      );
    try {
      const response = await (request.headers.has('upgrade') ? passSocket : passRequest)(target, request, info);
      tell(`${response.status}`);
      advise(adviceOnRefusal(target, request, response));
      return response;
    } catch (error) {
      const cause = causeOf(error, target.url);
      tell(request.signal.aborted ? 'left' : `502 (${codeOf(error) ?? messageOf(error)})`);
      if (!request.signal.aborted) advise(cause.advice);
      return failureResponse(cause, request);
    }
  };
}

async function register(options: ServeOptions, print: Print): Promise<ExposedApp> {
  const advise = adviser(print);
  for (;;) {
    try {
      return await serveUnderOwnName(options, print);
    } catch (error) {
      if (!(error instanceof BrowserAccessError)) throw error;
      const inOwnWords: Record<string, string> = {
        unreachable: `No gateway answers at ${options.gateway}. Start one, or name another with --gateway.`,
        'invalid-argument': error.message.replace('ifTaken', '--if-taken').replace(/^protect\.(\w+)(?:\.\d+)?/, '--$1'),
        'key-required': 'This gateway needs a key. Give it with --key, or in BA_KEY.',
      };
      const message = inOwnWords[error.code] ?? error.message;
      if (!WORTH_WAITING.includes(error.code)) throw new SetupError(message);
      advise(`${message} Waiting for it…`);
      await sleep(RETRY_MS);
    }
  }
}

/** Publishes a local server as an app, and prints a line for each request and each change. */
export async function expose(target: Target, options: ServeOptions, print: Print): Promise<ExposedApp> {
  const app = await register({ ...options, fetch: handlerFor(target, print) }, print);
  target.probe().catch((error: unknown) => print(causeOf(error, target.url).advice));
  const tellState = (): void => {
    const lines = {
      online: `${app.url} → ${target.url.origin}`,
      standby: `Another app has "${app.name}". This one takes over when that is gone.`,
      reconnecting: 'Reconnecting…',
    };
    if (app.state !== 'closed') print(lines[app.state]);
  };
  tellState();
  if (options.protect)
    print(
      `It is protected by: ${Object.entries(options.protect)
        .flatMap(([name, value]) => (value && name !== 'except' ? name : []))
        .join(', ')}`,
    );
  if (options.keep)
    print(
      `Requests are kept while this is away. See and replay them at ${new URL(`/#inbox=${app.name}`, `${options.gateway}`)}`,
    );
  app.addEventListener('statechange', tellState);
  app.addEventListener('error', ({ message }) => print(message));
  return app;
}
