import { pipeline } from 'node:stream/promises';
import { messageOf } from '../../client-lib/shared/text.ts';
import { isLoopbackHost } from '../base/addresses.ts';
import type { KeptName, KeptPage, KeptSummary } from '../base/admin-api.ts';
import { codeOf, SetupError } from '../base/errors.ts';
import { printable } from '../base/log.ts';
import { parseArguments } from './arguments.ts';
import { gatewayUrl, heedProxy, KEY_REQUIRED } from './gateway-url.ts';

interface Action {
  method: string;
  /** Below /_ba/kept. */
  path: string;
  body?: string;
  /** Any other is refused, since the gateway would ignore it and `clear --limit 1` delete all. */
  filters?: string[];
  print?(response: Response): Promise<void>;
}

const FILTERS = ['state', 'search', 'limit', 'before'];

/** By the words that ask for it. */
const ACTIONS: Record<string, Action> = {
  kept: { method: 'GET', path: '', print: printNames },
  'kept NAME': { method: 'GET', path: '/NAME', filters: FILTERS, print: printPage },
  'kept NAME show ID': { method: 'GET', path: '/NAME/ID', print: printJson },
  'kept NAME body ID': { method: 'GET', path: '/NAME/ID/body', print: printBytes },
  'kept NAME replay ID': { method: 'POST', path: '/NAME/ID/replay', print: printJson },
  'kept NAME delete ID': { method: 'DELETE', path: '/NAME/ID' },
  'kept NAME export': { method: 'GET', path: '/NAME/export', filters: ['state', 'search'], print: printBytes },
  'kept NAME clear': { method: 'DELETE', path: '/NAME', filters: ['state', 'before'] },
  'kept NAME stop': { method: 'PUT', path: '/NAME', body: 'false' },
};

const nameLine = ({ name, isKeeping, owed, failed, delivered }: KeptName): string =>
  `${name}  ${owed} owed, ${failed} failed, ${delivered} delivered${isKeeping ? '' : '; no longer keeping'}`;

const requestLine = ({ id, receivedAt, state, method, target, event = '', status, error }: KeptSummary): string =>
  printable(
    `${id}  ${new Date(receivedAt).toISOString()}  ${state.padEnd(9)}  ${status ?? error ?? '-'}  ${method} ${target}  ${event}`.trimEnd(),
  );

async function printNames(response: Response): Promise<void> {
  console.log(((await response.json()) as KeptName[]).map(nameLine).join('\n') || 'Nothing is kept for this key.');
}

async function printPage(response: Response): Promise<void> {
  const { requests, next } = (await response.json()) as KeptPage;
  for (const request of requests) console.log(requestLine(request));
  if (next) console.error(`There may be older ones. For those, add --before ${printable(next)}.`);
}

async function printJson(response: Response): Promise<void> {
  console.log(JSON.stringify(await response.json(), null, 2));
}

async function printBytes({ body }: Response): Promise<void> {
  if (body) await pipeline(body, process.stdout, { end: false });
}

/** BA_ADMIN_KEY belongs to this machine's gateway, and so goes to no other. */
function keyFromEnvironment(gateway: string): string | undefined {
  const { BA_KEY, BA_ADMIN_KEY } = process.env;
  return (BA_KEY || (isLoopbackHost(new URL(gateway).hostname) ? BA_ADMIN_KEY : undefined))?.trim();
}

/** Asks a running gateway, which may be on another machine. */
export async function kept(args: string[]): Promise<void> {
  const { flags, words } = parseArguments(args, ['gateway', 'key', ...FILTERS]);
  const flag = (name: string): string | undefined => flags.get(name)?.at(-1);
  const [name = '', verb, id = ''] = words;
  const form = ['kept', name && 'NAME', verb, /^\d+$/.test(id) && 'ID'].slice(0, words.length + 1).join(' ');
  const action = words.length <= 3 && ACTIONS[form];
  if (!action) {
    throw new SetupError(
      'Use "kept", "kept NAME", "kept NAME show|body|replay|delete ID" or "kept NAME export|clear|stop".',
    );
  }
  const gateway = gatewayUrl(flag('gateway'));
  const url = new URL(`/_ba/kept${action.path.replace('ID', id).replace('NAME', encodeURIComponent(name))}`, gateway);
  for (const filter of FILTERS.filter((one) => flags.has(one))) {
    if (!action.filters?.includes(filter)) throw new SetupError(`"${form}" does not take --${filter}.`);
    url.searchParams.set(filter, flag(filter) as string);
  }
  await heedProxy(gateway);
  const key = flag('key') ?? keyFromEnvironment(gateway);
  const headers = key ? { Authorization: `Bearer ${key}` } : undefined;
  const response = await fetch(url, { method: action.method, body: action.body, headers }).catch(({ cause }: Error) => {
    // Only the cause, since the error for a malformed key quotes it.
    const why = cause ? ` (${codeOf(cause) ?? messageOf(cause)})` : '';
    throw new SetupError(`No gateway answers at ${gateway}${why}. Start one, or name another with --gateway.`);
  });
  if (!response.ok) {
    const { code, message } = (await response.json().catch(() => ({}))) as { code?: string; message?: string };
    if (code === 'key-required') throw new SetupError(KEY_REQUIRED);
    throw new SetupError(message ?? `The gateway at ${gateway} keeps no requests. It may be too old.`);
  }
  await action.print?.(response).catch((error: unknown) => {
    // A reader such as `head` has had enough.
    if (codeOf(error) === 'EPIPE') return;
    throw new SetupError(`The answer from ${gateway} is cut short, or is not a gateway's: ${messageOf(error)}`);
  });
}
