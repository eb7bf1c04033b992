import type { z } from 'zod';
import { flagOf, SETTING_GROUPS } from '../settings/definitions.ts';

const USAGE = `Makes a browser tab a web server.

Usage
  browseraccess [flags]     Start the gateway
  browseraccess --help      Show this text
  browseraccess --version   Show the version

Each flag below is also a variable: --log-level is BA_LOG_LEVEL.`;

function describe([name, schema]: [string, z.ZodType]): string {
  const fallback = schema.safeParse(undefined).data;
  return `  --${flagOf(name).padEnd(26)} ${schema.description}${fallback === undefined ? '' : ` [${fallback}]`}`;
}

export function helpText(): string {
  const groups = Object.entries(SETTING_GROUPS).map(([title, group]) => {
    return [title, ...Object.entries<z.ZodType>(group).map(describe)].join('\n');
  });
  return [USAGE, ...groups].join('\n\n');
}
