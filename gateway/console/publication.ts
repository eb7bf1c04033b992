import { type App, type FetchHandler, type ProtectOptions, type ServeOptions, serve } from 'browseraccess';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../client-lib/shared/text.ts';

type Terms = Pick<ServeOptions, 'keep' | 'ifTaken'>;

/** One of the console's apps, published or not. */
export interface Publication {
  app: App | undefined;
  /** The name that it asked for or had, if it now has another. */
  lostName: string | undefined;
  isStarting: boolean;
  problem: string | undefined;
  /** What answers its requests. Replacing it keeps the name. */
  handler: { current: FetchHandler };
  /** The gateway keeps its requests. */
  isKept: boolean;
  /** Resolves to whether this has published it. Goes without `keep` if the key may not keep. */
  start(name?: string, terms?: Terms): Promise<boolean>;
  stop(): void;
  /** For the next start, and what the live app has. */
  protect: { current: ProtectOptions | undefined };
  appliedProtect: ProtectOptions | undefined;
  /** It is live, or its last restart has failed. */
  canRestart: boolean;
  /** Registers the same name again, with the protection that is now wanted. */
  restart(): Promise<void>;
}

const RETURN_TRIES = 4;
const RETURN_PAUSE_MS = 500;

/** After a reload, the last page's farewell may still be on its way. Waiting longer would take the name from another tab when that reloads. */
async function serveOnReturn(options: ServeOptions): Promise<App> {
  for (let tries = 1; ; tries++) {
    try {
      return await serve(options);
    } catch (error) {
      if (options.ifTaken !== 'fail' || (error as { code?: string }).code !== 'name-taken') throw error;
      if (tries === RETURN_TRIES)
        throw new Error(`"${options.name}" is taken, most likely by another tab of this console.`);
      await new Promise((resolve) => setTimeout(resolve, RETURN_PAUSE_MS));
    }
  }
}

export function usePublication(key: string | undefined, firstProtect?: ProtectOptions): Publication {
  const handler = useRef<FetchHandler>(() => new Response(null, { status: 503 }));
  const [state, setState] = useState<{ app?: App; isStarting?: boolean; problem?: string }>({});
  const { app, isStarting = false, problem } = state;
  const wanted = useRef<string>(undefined);
  const isKept = useRef(false);
  const protect = useRef(firstProtect);
  const applied = useRef<{ terms?: Terms; protect?: ProtectOptions }>({});
  const restarted = useRef<string>(undefined);
  const isMounted = useRef(true);
  useLayoutEffect(() => () => void app?.close(), [app]);
  useLayoutEffect(
    () => () => {
      isMounted.current = false;
    },
    [],
  );

  async function register(name?: string, terms: Terms = {}): Promise<boolean> {
    setState({ isStarting: true });
    applied.current = { terms, protect: protect.current };
    try {
      const fetch: FetchHandler = (request, info) => handler.current(request, info);
      const options = { name: name?.trim() || undefined, key, fetch, protect: protect.current, overrideGlobals: true };
      isKept.current = terms.keep !== undefined;
      const started = await serveOnReturn({ ...options, ...terms }).catch((error: { code?: string }) => {
        if (!terms.keep || (error.code !== 'keep-refused' && error.code !== 'gateway-too-old')) throw error;
        isKept.current = false;
        return serveOnReturn({ ...options, ifTaken: terms.ifTaken });
      });
      if (!isMounted.current) {
        await started.close();
        return false;
      }
      wanted.current = name?.trim().toLowerCase() || started.name;
      // An app that is ended from outside first reports why.
      let lastError: string | undefined;
      started.addEventListener('error', ({ error }) => {
        lastError = error.cause === undefined ? error.message : undefined;
      });
      started.addEventListener('statechange', () =>
        setState(started.state === 'closed' ? { problem: lastError } : { app: started }),
      );
      restarted.current = undefined;
      setState({ app: started });
      return true;
    } catch (error) {
      setState({ problem: messageOf(error) });
      return false;
    }
  }

  async function start(name?: string, terms?: Terms): Promise<boolean> {
    return !app && !isStarting && register(name, terms);
  }

  async function restart(): Promise<void> {
    restarted.current = app?.name ?? restarted.current;
    await app?.close();
    await register(restarted.current, applied.current.terms);
  }

  const canRestart = app !== undefined || (problem !== undefined && restarted.current !== undefined);
  const protection = { protect, appliedProtect: applied.current.protect, canRestart, restart };
  const lostName = app && app.name !== wanted.current ? wanted.current : undefined;
  return {
    app,
    lostName,
    isStarting,
    isKept: isKept.current,
    problem,
    handler,
    ...protection,
    start,
    stop: () => void app?.close(),
  };
}

/** An app of this tab that a request can be handed to. */
export type ReplayTarget = Pick<Publication, 'app' | 'handler'>;
