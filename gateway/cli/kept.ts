import { pipeline } from 'node:stream/promises';
import type { KeptName, KeptPage, KeptSummary } from '../base/admin-api.ts';
import { SetupError } from '../base/errors.ts';
import { printable } from '../base/log.ts';
import { parseArguments } from './arguments.ts';
import { gatewayUrl, heedProxy } from './gateway-url.ts';

const FILTERS = ['state', 'search', 'limit', 'before'];

/** By its word: the method, the path below the name, and any body. */
const ACTIONS: Record<string, [method: string, path: string, body?: string]> = {
  show: ['GET', '/ID'],
  body: ['GET', '/ID/body'],
  replay: ['POST', '/ID/replay'],
  delete: ['DELETE', '/ID'],
  export: ['GET', '/export'],
  clear: ['DELETE', ''],
  stop: ['PUT', '', 'false'],
};

const nameLine = ({ name, isKeeping, owed, failed, delivered }: KeptName): string =>
  `${name}  ${owed} owed, ${failed} failed, ${delivered} delivered${isKeeping ? '' : '; no longer keeping'}`;

const requestLine = ({ id, receivedAt, state, method, target, event = '', status, error }: KeptSummary): string =>
  printable(
    `${id}  ${new Date(receivedAt).toISOString()}  ${state.padEnd(9)}  ${status ?? error ?? '-'}  ${method} ${target}  ${event}`.trimEnd(),
  );

/** Asks a running gateway, which may be on another machine. */
export async function kept(args: string[]): Promise<void> {
  const { flags, words } = parseArguments(args, ['gateway', 'key', ...FILTERS]);
  const flag = (name: string): string | undefined => flags.get(name)?.at(-1);
  const gateway = gatewayUrl(flag('gateway'));
  await heedProxy(gateway);
  const key = flag('key') ?? (process.env.BA_KEY || process.env.BA_ADMIN_KEY)?.trim();
  const [name, action, id] = words;
  const [method, below = '', body] =
    action === undefined ? ['GET'] : Object.hasOwn(ACTIONS, action) ? (ACTIONS[action] ?? []) : [];
  if (!method || below.includes('ID') !== /^\d+$/.test(id ?? '') || words.length > (below.includes('ID') ? 3 : 2)) {
    throw new SetupError(
      'Use "kept", "kept NAME", "kept NAME show|body|replay|delete ID" or "kept NAME export|clear|stop".',
    );
  }
  if (action === 'clear' && flags.has('search'))
    throw new SetupError('"clear" takes --state and --before, but not --search.');
  const query = new URLSearchParams(
    FILTERS.flatMap(
      (filter) =>
        flags
          .get(filter)
          ?.slice(-1)
          .map((value): [string, string] => [filter, value]) ?? [],
    ),
  );
  const path = `/_ba/kept${name ? `/${encodeURIComponent(name)}` : ''}${below.replace('ID', id ?? '')}?${query}`;
  const ask = async (): Promise<Response> =>
    fetch(new URL(path, gateway), { method, body, headers: key ? { Authorization: `Bearer ${key}` } : {} });
  const response = await ask().catch(() => undefined);
  if (!response) throw new SetupError(`No gateway answers at ${gateway}. Start one, or name another with --gateway.`);
  if (!response.ok) {
    const { message } = (await response.json().catch(() => ({}))) as { message?: string };
    throw new SetupError(message ?? `The gateway at ${gateway} keeps no requests. It may be too old.`);
  }
  if (!name)
    console.log(((await response.json()) as KeptName[]).map(nameLine).join('\n') || 'Nothing is kept for this key.');
  else if (!action)
    for (const request of ((await response.json()) as KeptPage).requests) console.log(requestLine(request));
  else if (action === 'show' || action === 'replay') console.log(JSON.stringify(await response.json(), null, 2));
  else if (response.body) await pipeline(response.body, process.stdout, { end: false });
}
