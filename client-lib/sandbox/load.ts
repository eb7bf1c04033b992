import { transform } from 'sucrase';
import type { FetchHandler } from '../http/fetch-handler.ts';
import type { CodeError } from '../shared/sandbox-messages.ts';

const NO_HANDLER = 'Export a handler, and leave serve() to the playground: export default function (request) { … }';

let moduleUrl = '';

const urlOf = (code: string): string => URL.createObjectURL(new Blob([code], { type: 'text/javascript' }));

export function describeError(error: unknown): CodeError {
  const { stack = '', loc } = (error ?? {}) as { stack?: string; loc?: { line: number } };
  const line = loc?.line ?? Number(moduleUrl && `${stack}`.split(`${moduleUrl}:`)[1]?.split(':')[0]);
  return { message: error instanceof Advice ? error.message : String(error), line: line || undefined };
}

class Advice extends Error {}

/** A worker has no import map, so each name gets a module that hands out what is given here. */
function moduleOf(name: string, exports: object): string {
  Object.defineProperty(globalThis, Symbol.for(name), { value: exports });
  return urlOf(`export const { ${Object.keys(exports)} } = globalThis[Symbol.for('${name}')];`);
}

/** Loads JavaScript or TypeScript as a module, whose default export is a fetch handler or has one as `fetch`. */
export async function load(code: string, packages: Record<string, object>): Promise<FetchHandler> {
  if (/^\s*import\s*\{[^}]*\bserve\b[^}]*\}\s*from\s*.browseraccess/m.test(code)) throw new Advice(NO_HANDLER);
  const urls = new Map(Object.entries(packages).map(([name, exports]) => [name, moduleOf(name, exports)]));
  // Types are blanked, and lines stay where they are.
  const plain = transform(code, { transforms: ['typescript'], disableESTransforms: true }).code;
  moduleUrl = urlOf(
    plain.replace(/(?<=\b(?:from|import)\s*\(?\s*['"])[\w/]+(?=['"])/g, (name) => urls.get(name) ?? name),
  );
  const { default: exported } = await import(moduleUrl).catch((error: unknown) => {
    const isBare = /module specifier|bare specifier/.test(`${error}`);
    throw isBare
      ? new Advice('Besides "browseraccess" and "playground", import by URL, as in https://esm.sh/hono.')
      : error;
  });
  const handler: unknown = typeof exported === 'function' ? exported : exported?.fetch?.bind(exported);
  if (typeof handler !== 'function') throw new Advice(NO_HANDLER);
  return handler as FetchHandler;
}
