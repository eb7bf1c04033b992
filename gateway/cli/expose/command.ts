import { WebSocket } from 'ws';
import type { ServeOptions } from '../../../client-lib/index.ts';
import { SetupError } from '../../base/errors.ts';
import { type Arguments, parseArguments } from '../arguments.ts';
import { gatewayUrl, heedProxy } from '../gateway-url.ts';
import { stopOnSignal } from '../signals.ts';
import { expose as publish } from './expose.ts';
import { Target } from './target.ts';
import { Terminal } from './terminal.ts';

const listIn = (flags: Arguments['flags'], name: string): string[] | undefined =>
  flags.get(name)?.flatMap((list) => list.split(',').map((member) => member.trim()));

/** An empty password is passed on, to be refused: it is more likely a slip than a wish to be open. */
function protectOf(flags: Arguments['flags']): ServeOptions['protect'] {
  const [users, addresses, except] = ['users', 'addresses', 'except'].map((name) => listIn(flags, name));
  const protect = { password: flags.get('password')?.at(-1) ?? process.env.BA_PASSWORD, users, addresses, except };
  return Object.values(protect).some((value) => value !== undefined) ? protect : undefined;
}

function keepOf(flags: Arguments['flags']): ServeOptions['keep'] {
  const paths = listIn(flags, 'keep-paths');
  if (flags.has('no-keep')) return false;
  return paths ? { paths } : flags.has('keep') || undefined;
}

export async function expose(args: string[]): Promise<void> {
  const { flags, words } = parseArguments(
    args,
    ['name', 'gateway', 'key', 'host-header', 'if-taken', 'keep-paths', 'password', 'users', 'addresses', 'except'],
    ['keep', 'no-keep', 'insecure'],
  );
  const flag = (name: string): string | undefined => flags.get(name)?.at(-1);
  if (words.length !== 1)
    throw new SetupError('Say what to expose: a port or a URL, as in "browseraccess expose 3000".');
  const target = new Target(words[0] as string, flag('host-header') ?? 'rewrite', flags.has('insecure'));
  const gateway = gatewayUrl(flag('gateway'));
  // Node's own client takes several times as long over a large message, but only that one can use a proxy.
  if (!(await heedProxy(gateway))) Object.assign(globalThis, { WebSocket });
  const app = await publish(
    target,
    {
      name: flag('name'),
      ifTaken: flag('if-taken') as ServeOptions['ifTaken'],
      keep: keepOf(flags),
      protect: protectOf(flags),
      gateway,
      key: flag('key') ?? process.env.BA_KEY,
    },
    new Terminal(),
  );
  // If the app is ended from outside, nothing keeps the process alive. A signal exits with 0 by itself.
  process.exitCode = 1;
  stopOnSignal(() => app.close());
}
