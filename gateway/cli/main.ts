#!/usr/bin/env node
import { Refusal, SetupError } from '../base/errors.ts';
import { printable } from '../base/log.ts';
import { VERSION } from '../base/package.ts';
import { helpText } from './help.ts';

async function main(args: string[]): Promise<void> {
  if (args.includes('--help') || args.includes('-h')) return console.log(helpText(args[0]));
  if (args[0] === 'help') return console.log(helpText(args[1]));
  if (args.includes('--version') || args.includes('-v')) return console.log(VERSION);
  if (args[0] === 'doctor') return (await import('./doctor.ts')).doctor(args.slice(1));
  if (args[0] === 'domain') return (await import('./domain.ts')).domain(args.slice(1));
  if (args[0] === 'expose') return (await import('./expose/command.ts')).expose(args.slice(1));
  if (args[0] === 'import') return (await import('./import.ts')).importFolder(args.slice(1));
  if (args[0] === 'kept') return (await import('./kept.ts')).kept(args.slice(1));
  if (args[0] === 'key') return (await import('./key.ts')).key(args.slice(1));
  return (await import('./start.ts')).start(args);
}

// A reader of the log that has gone away is no reason to stop serving.
process.stdout.on('error', () => undefined);

try {
  await main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof SetupError || error instanceof Refusal)) throw error;
  console.error(`browseraccess: ${printable(error.message)}`);
  process.exit(1);
}
