import { SetupError } from '../base/errors.ts';
import { createLog } from '../base/log.ts';
import { runGateway } from '../gateway.ts';
import { parseArguments, readSettings, SETTING_FLAGS, strayVariables } from './arguments.ts';
import { stopOnSignal } from './signals.ts';

export async function start(args: string[]): Promise<void> {
  const parsed = parseArguments(args, SETTING_FLAGS);
  if (parsed.words.length > 0)
    throw new SetupError(`There is no command "${parsed.words[0]}". See "browseraccess --help".`);
  const settings = readSettings(parsed, process.env);
  const log = createLog(settings.logLevel);
  for (const name of strayVariables(process.env)) log.warn(`${name} is not a setting`);
  // A fault in one request's handling is no reason to drop every tab.
  process.on('unhandledRejection', (error) => log.error({ err: error }, 'a task failed in the gateway'));
  const starting = runGateway(settings);
  stopOnSignal(async () => (await starting).close());
  await starting;
}
