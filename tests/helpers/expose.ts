import { onTestFinished } from 'vitest';
import { CLI, launch } from './processes.ts';

export async function launchExpose(gateway, ...args) {
  const expose = launch(process.execPath, [CLI, 'expose', ...args.map(String), '--gateway', gateway.url]);
  onTestFinished(() => expose.stop());
  return Object.assign(expose, { url: (await expose.printed(/http:\S+(?= →)/))[0] });
}
