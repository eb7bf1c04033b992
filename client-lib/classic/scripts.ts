import { BrowserAccessError, invalidArgument } from '../errors.ts';
import { readTextBytes } from '../files/text-file.ts';
import { decodeText } from '../protocol/byte-buffer.ts';
import { messageOf } from '../shared/text.ts';
import type { Handler, HandlerFunction } from './handler.ts';
import type { ClassicRequest } from './request.ts';
import type { ClassicResponse } from './response.ts';

/** What scripts keep between requests. The page sees the same through its Application. */
export class ScriptState {
  readonly #texts = new Map<string, string>();
  readonly #objects = new Map<string, unknown>();

  /** State that is private to one path. Unset, it reads as "". */
  getState(path: string, key: string): string {
    return this.#texts.get(JSON.stringify([path, key])) ?? '';
  }

  setState(path: string, key: string, value: string): void {
    if (typeof value !== 'string')
      throw invalidArgument('State must be a string. Use setObjectState for anything else.');
    this.#texts.set(JSON.stringify([path, key]), value);
  }

  getSharedState(key: string): string {
    return this.getState('', key);
  }

  setSharedState(key: string, value: string): void {
    this.setState('', key, value);
  }

  getObjectState(key: string): unknown {
    return this.#objects.get(key) ?? null;
  }

  setObjectState(key: string, value: unknown): void {
    if (value === null) this.#objects.delete(key);
    else this.#objects.set(key, value);
  }
}

/** What a script may use of its Application. */
export interface ScriptHost extends ScriptState {
  addResource(path: string, handler: Handler | null): unknown;
}

function globalsFor(app: ScriptHost, path: string): Record<string, unknown> {
  return {
    getState: (key: string) => (key === '__LOCATION__' ? path : app.getState(path, key)),
    setState: (key: string, value: string) => app.setState(path, key, value),
    getSharedState: (key: string) => app.getSharedState(key),
    setSharedState: (key: string, value: string) => app.setSharedState(key, value),
    getObjectState: (key: string, callback: (value: unknown) => void) => callback(app.getObjectState(key)),
    setObjectState: (key: string, value: unknown) => app.setObjectState(key, value),
    registerPathHandler: (resource: string, handler: Handler | null) => app.addResource(resource, handler),
    dump: console.log,
  };
}

/** Runs a server-side script afresh. It has a scope of its own, but no sandbox: it can do all that the page can. */
export async function runScript(
  app: ScriptHost,
  script: Blob,
  request: ClassicRequest,
  response: ClassicResponse,
): Promise<void> {
  const globals = globalsFor(app, request.url);
  const source = decodeText(await readTextBytes(script));
  let handleRequest: HandlerFunction;
  try {
    // The inner function lets a script declare a name that is also one of the globals.
    const load = new Function(...Object.keys(globals), `return (() => {${source}\n;return handleRequest})()`);
    handleRequest = load(...Object.values(globals));
  } catch (cause) {
    throw new BrowserAccessError('handler-failed', `the script does not load: ${messageOf(cause)}`, { cause });
  }
  await handleRequest(request, response);
  response.onReturn(true);
}
