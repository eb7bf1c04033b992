import {
  type App,
  type AppState,
  BrowserAccessError,
  type FetchHandler,
  Response,
  type ServeOptions,
} from '../../../client-lib/index.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { codeOf, SetupError } from '../../base/errors.ts';
import { serveUnderOwnName } from './own-name.ts';
import { passRequest } from './pass-request.ts';
import { passSocket } from './pass-socket.ts';
import type { Target } from './target.ts';

function handlerFor(target: Target, print: (line: string) => void): FetchHandler {
  return async (request, info) => {
    const startedAt = Date.now();
    const tell = (outcome: string): void =>
      print(
        `${new Date().toTimeString().slice(0, 8)} ${request.method} ${info.target} ${outcome} ${Date.now() - startedAt} ms`,
      );
    try {
      const response = await (request.headers.has('upgrade') ? passSocket : passRequest)(target, request, info);
      tell(`${response.status}`);
      return response;
    } catch (error) {
      tell(request.signal.aborted ? 'left' : `502 (${codeOf(error) ?? messageOf(error)})`);
      const text = '502 Bad Gateway: The tunnel is up, but the local server behind it does not answer.\n';
      return new Response(text, {
        status: 502,
        headers: { 'BrowserAccess-Error': 'target-down', 'Cache-Control': 'no-store' },
      });
    }
  };
}

/** Publishes a local server as an app, and prints a line for each request and each change. */
export async function expose(
  target: Target,
  options: ServeOptions,
  print: (line: string) => void,
): Promise<App<AppState | 'standby'>> {
  const app = await serveUnderOwnName({ ...options, fetch: handlerFor(target, print) }, print).catch(
    (error: unknown) => {
      if (!(error instanceof BrowserAccessError)) throw error;
      const advice: Record<string, string> = {
        unreachable: `No gateway answers at ${options.gateway}. Start one, or name another with --gateway.`,
        'invalid-argument': error.message.replace('ifTaken', '--if-taken').replace(/^protect\.(\w+)(?:\.\d+)?/, '--$1'),
        'key-required': 'This gateway needs a key. Give it with --key, or in BA_KEY.',
      };
      throw new SetupError(advice[error.code] ?? error.message);
    },
  );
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
