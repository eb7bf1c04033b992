import { parseArgs } from 'node:util';
import { closest, distance } from 'fastest-levenshtein';
import { SetupError } from '../base/errors.ts';
import { flagOf, type SettingName, type Settings, settingsSchema, variableOf } from '../settings/definitions.ts';
import { resolveSettings } from '../settings/resolve.ts';
import { readVariable } from './environment.ts';

export interface Arguments {
  /** By flag, without its dashes. A flag may be given several times. */
  flags: Map<string, string[]>;
  words: string[];
}

const SETTING_NAMES = Object.keys(settingsSchema.shape) as SettingName[];
export const SETTING_FLAGS: string[] = SETTING_NAMES.map(flagOf);

/** What to say after a word that is none of those known. */
export function hintFor(word: string, known: string[]): string {
  const nearest = closest(word, known);
  return `${distance(word, nearest) <= 2 ? `Did you mean "${nearest}"? ` : ''}See "browseraccess --help".`;
}

/** `valued` flags take a value and `switches` do not. Any other is an error. */
export function parseArguments(args: string[], valued: string[], switches: string[] = []): Arguments {
  const options = Object.fromEntries(valued.map((flag) => [flag, { type: 'string' as const }]));
  const { tokens } = parseArgs({ args, options, strict: false, allowPositionals: true, tokens: true });
  const known = [...valued, ...switches].map((flag) => `--${flag}`);
  const parsed: Arguments = { flags: new Map(), words: [] };
  for (const token of tokens) {
    if (token.kind === 'positional') parsed.words.push(token.value);
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    if (!known.includes(rawName)) throw new SetupError(`There is no flag ${rawName}. ${hintFor(rawName, known)}`);
    // Otherwise --insecure=false would turn it on.
    if (switches.includes(name) && inlineValue) throw new SetupError(`${rawName} takes no value.`);
    if (valued.includes(name) && !inlineValue && (value === undefined || value.startsWith('--')))
      throw new SetupError(`${rawName} needs a value.`);
    parsed.flags.set(name, [...(parsed.flags.get(name) ?? []), value ?? '']);
  }
  return parsed;
}

/** A flag outranks its variable. */
export function readSettings({ flags }: Arguments, environment: NodeJS.ProcessEnv): Settings {
  const given = SETTING_NAMES.map((name) => {
    return [name, flags.get(flagOf(name))?.at(-1) ?? readVariable(name, environment)];
  });
  const spell = (name: SettingName): string => (flags.has(flagOf(name)) ? `--${flagOf(name)}` : variableOf(name));
  return resolveSettings(Object.fromEntries(given), spell);
}

/** Variables that look like settings and are none, which is most often a slip of the finger. */
export function strayVariables(environment: NodeJS.ProcessEnv): string[] {
  const known = [...SETTING_NAMES.map(variableOf), 'BA_GATEWAY', 'BA_KEY', 'BA_PASSWORD'];
  return Object.keys(environment).filter((name) => name.startsWith('BA_') && !known.includes(name));
}
