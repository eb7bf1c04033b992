import { SetupError } from '../base/errors.ts';
import { createLog } from '../base/log.ts';
import { runGateway } from '../gateway.ts';
import { hintFor, parseArguments, readSettings, SETTING_FLAGS, strayVariables } from './arguments.ts';
import { COMMAND_NAMES } from './help.ts';
import { stopOnSignal } from './signals.ts';

export async function start(args: string[]): Promise<void> {
  // A mistyped command comes before its flags, which the gateway would not know.
  const parsed = parseArguments(args[0]?.startsWith('-') ? args : args.slice(0, 1), SETTING_FLAGS);
  const [word] = parsed.words;
  if (word !== undefined) {
    const hint = /^\d+$/.test(word) ? `Did you mean "expose ${word}"?` : hintFor(word, COMMAND_NAMES);
    throw new SetupError(`There is no command "${word}". ${hint}`);
  }
  const settings = readSettings(parsed, process.env);
  const log = createLog(settings.logLevel);
  for (const name of strayVariables(process.env)) log.warn(`${name} is not a setting`);
  // A fault in one request's handling is no reason to drop every tab.
  process.on('unhandledRejection', (error) => log.error({ err: error }, 'a task failed in the gateway'));
  const starting = runGateway(settings);
  stopOnSignal(async () => (await starting).close());
  await starting;
}
