import { setTimeout as sleep } from 'node:timers/promises';
import { Keys } from '../access/keys.ts';
import type { Diagnosis } from '../base/admin-api.ts';
import { SetupError } from '../base/errors.ts';
import { printable } from '../base/log.ts';
import { openStore } from '../gateway.ts';
import { PublicUrls } from '../http/public-urls.ts';
import { fail, nextStepLines, pasteLines } from '../reach/finding.ts';
import type { Settings } from '../settings/definitions.ts';
import { parseArguments, readSettings, SETTING_FLAGS } from './arguments.ts';

const LABELS = { pass: 'pass', fail: 'FAIL', unknown: 'unknown', off: 'off' };
/** A running gateway sees a new key at once where files can be watched, and within two seconds elsewhere. */
const KEY_PICKUP_MS = [50, 500, 2000];

async function askGateway(url: string, settings: Settings): Promise<Diagnosis['checks']> {
  const ask = (key?: string): Promise<Response> =>
    fetch(`${url}/_ba/admin/doctor`, {
      headers: key ? { Authorization: `Bearer ${key}` } : {},
      signal: AbortSignal.timeout(60_000),
    });
  let response = await ask(settings.adminKey).catch(() => undefined);
  if (response?.status === 401 && !settings.adminKey) {
    // Whoever can write the store is the owner, and should not have to dig out the admin key.
    const store = await openStore(settings);
    const key = await new Keys(store).makeDoctorKey().finally(() => store.close());
    for (const wait of KEY_PICKUP_MS) if (response?.status === 401) response = await sleep(wait).then(() => ask(key));
  }
  if (response?.ok) return ((await response.json().catch(() => ({}))) as Partial<Diagnosis>).checks ?? [notThere(url)];
  if (!response?.headers.has('BrowserAccess-Error')) return [notThere(url)];
  if (response.status !== 401) throw new SetupError(((await response.json()) as { message: string }).message);
  throw new SetupError(
    `The gateway at ${url} refuses. Give the doctor the same BA_DATA_DIR as the gateway, or BA_ADMIN_KEY.`,
  );
}

const notThere = (url: string): Diagnosis['checks'][number] => ({
  name: 'listeners',
  ...fail(`No gateway answers at ${url}.`, 'Start it, or give the doctor the same BA_PORT and BA_BIND.'),
});

/** Prints the running gateway's checks, and fails if any of them does. */
export async function doctor(args: string[]): Promise<void> {
  const settings = readSettings(parseArguments(args, SETTING_FLAGS), process.env);
  const checks = await askGateway(new PublicUrls(settings).ownUrl, settings);
  const step = nextStepLines(checks);
  if (step.length > 0) console.log(`${step.join('\n')}\n`);
  for (const { name, status, detail, advice, paste } of checks) {
    console.log(`${LABELS[status].padEnd(8)}${`${name} `.padEnd(13)}${printable(detail)}`);
    if (advice) console.log(`${' '.repeat(21)}→ ${printable(advice)}`);
    // While a link fails, only its own lines are given, so that there is one thing to do.
    if (step.length === 0) for (const line of pasteLines(paste)) console.log(`${' '.repeat(21)}${line}`);
  }
  if (checks.some(({ status }) => status === 'fail')) process.exitCode = 1;
}
