// `docker run --env-file` keeps a value's quotes and the comment after it, and systemd keeps the comment.
import { existsSync } from 'node:fs';
import { type SettingName, variableOf } from '../settings/definitions.ts';

const PATHS: SettingName[] = ['dataDir', 'tlsCert', 'tlsKey'];
const QUOTED = /^(?:"(.*?)"|'(.*?)'|“(.*?)”|‘(.*?)’)\s*(?:#.*)?$/;
const COMMENT = /(?:^|\s)#.*$/;

function isLiteral(name: SettingName, text: string): boolean {
  if (name === 'adminKey') return true;
  // What looks like a comment is the rest of a password, if the host comes after it.
  if (name === 'redisUrl') return /^[^@]*#.*@/.test(text);
  return PATHS.includes(name) && existsSync(text);
}

/** A value as a shell would have read its line. An empty one counts as unset. */
export const unquoted = (text = ''): string | undefined =>
  (QUOTED.exec(text.trim())?.slice(1).join('') ?? text.trim().replace(COMMENT, '')).trim() || undefined;

export function readVariable(name: SettingName, environment: NodeJS.ProcessEnv): string | undefined {
  const text = environment[variableOf(name)]?.trim();
  return text && isLiteral(name, text) ? text : unquoted(text);
}
