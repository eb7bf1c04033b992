import { BrowserAccessError, invalidArgument } from '../errors.ts';
import type { Transport } from '../protocol/wire.ts';
import type { Destination } from './connection.ts';

export interface ConnectOptions {
  /** The gateway's URL, or several to try in order. Default: where the library's script came from. */
  gateway?: string | URL | (string | URL)[];
  /** Needed wherever the gateway can be reached from other machines. */
  key?: string;
  /** Default: `auto`, a WebSocket where one gets through and long-poll otherwise. */
  transport?: Transport | 'auto';
}

/** In the classic script, the build puts the script element's address here. */
const scriptUrl: string | undefined = import.meta.url;

function originOf(gateway: string | URL): string {
  try {
    if (/^https?:\/\//i.test(`${gateway}`)) return new URL(gateway).origin;
  } catch {
    // `URL.canParse` would say the same, but is newer than all else that the library needs.
  }
  throw invalidArgument(`The gateway "${gateway}" is not a URL like "https://example.org".`);
}

export function destinationsOf({ gateway, key, transport = 'auto' }: ConnectOptions): Destination[] {
  if (!['auto', 'websocket', 'long-poll'].includes(transport)) {
    throw invalidArgument(`The transport "${transport}" is not "auto", "websocket" or "long-poll".`);
  }
  if (key !== undefined && typeof key !== 'string') throw invalidArgument('The key must be a string.');
  const gateways = [gateway ?? (scriptUrl?.startsWith('http') ? scriptUrl : [])].flat();
  if (gateways.length === 0) {
    throw invalidArgument('Say which gateway to use, as in { gateway: "http://localhost:8080" }.');
  }
  return gateways.map((url) => ({ gateway: originOf(url), key: key?.trim() || undefined, transport }));
}

/** Tries each gateway in turn. `use` also gets the rest of the list, to move to later. */
export function onFirstGateway<T>(
  all: Destination[],
  use: (destination: Destination, others: Destination[]) => Promise<T>,
): Promise<T> {
  return firstThatWorks(all, (one) =>
    use(
      one,
      all.filter((other) => other !== one),
    ),
  );
}

/** If none works, the error has every message, and the code of the first that got an answer. */
export async function firstThatWorks<C, T>(candidates: C[], use: (candidate: C) => T | Promise<T>): Promise<T> {
  const errors: BrowserAccessError[] = [];
  for (const candidate of candidates) {
    try {
      return await use(candidate);
    } catch (cause) {
      const isOurs = cause instanceof BrowserAccessError;
      errors.push(isOurs ? cause : new BrowserAccessError('unreachable', `${cause}`, { cause }));
    }
  }
  if (errors.length === 1) throw errors[0];
  const code = errors.find((error) => error.code !== 'unreachable')?.code ?? 'unreachable';
  throw new BrowserAccessError(code, errors.map((error) => error.message).join('\n'));
}
