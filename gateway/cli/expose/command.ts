import type { ServeOptions } from '../../../client-lib/index.ts';
import { SetupError } from '../../base/errors.ts';
import { printable } from '../../base/log.ts';
import { type Arguments, parseArguments } from '../arguments.ts';
import { stopOnSignal } from '../signals.ts';
import { expose as publish } from './expose.ts';
import { Target } from './target.ts';

/** Writes all the lines of one turn at once, since a write for each would cost more than its request. */
function createPrinter(): (line: string) => void {
  const lines: string[] = [];
  return (line) => {
    if (lines.push(`${printable(line)}\n`) === 1) setImmediate(() => process.stdout.write(lines.splice(0).join('')));
  };
}

function keepOf(flags: Arguments['flags']): ServeOptions['keep'] {
  const paths = flags.get('keep-paths')?.flatMap((list) => list.split(','));
  if (flags.has('no-keep')) return false;
  return paths ? { paths } : flags.has('keep') || undefined;
}

export async function expose(args: string[]): Promise<void> {
  const { flags, words } = parseArguments(
    args,
    ['name', 'gateway', 'key', 'host-header', 'if-taken', 'keep-paths'],
    ['keep', 'no-keep'],
  );
  const flag = (name: string): string | undefined => flags.get(name)?.at(-1);
  if (words.length !== 1)
    throw new SetupError('Say what to expose: a port or a URL, as in "browseraccess expose 3000".');
  const target = new Target(words[0] as string, flag('host-header') ?? 'rewrite');
  const gateway = flag('gateway') ?? (process.env.BA_GATEWAY || 'http://localhost:8080');
  const app = await publish(
    target,
    {
      name: flag('name'),
      ifTaken: flag('if-taken') as ServeOptions['ifTaken'],
      keep: keepOf(flags),
      gateway,
      key: flag('key') ?? process.env.BA_KEY,
    },
    createPrinter(),
  );
  // If the app is ended from outside, nothing keeps the process alive. A signal exits with 0 by itself.
  process.exitCode = 1;
  stopOnSignal(() => app.close());
}
