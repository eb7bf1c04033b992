import type { z } from 'zod';
import { flagOf, SETTING_GROUPS } from '../settings/definitions.ts';

const USAGE = `Makes a browser tab a web server.

Usage
  browseraccess [flags]           Start the gateway
  browseraccess expose PORT|URL   Publish a local server through a gateway
      [--name NAME] [--gateway URL] [--key KEY] [--host-header rewrite|preserve|HOST]
      [--if-taken rename|fail|wait] [--keep | --keep-paths /hooks/*,… | --no-keep]
      [--password TEXT] [--users ann@example.org,@example.org,…] [--addresses 10.0.0.0/8,…] [--except /hooks/*,…]
  browseraccess kept [NAME]       List the kept names, or the requests of one
      [--gateway URL] [--key KEY] [--state owed|delivered|failed] [--search TEXT] [--limit N] [--before ID]
  browseraccess kept NAME show|body|replay|delete ID
  browseraccess kept NAME export|clear|stop
  browseraccess doctor            Check each link between a visitor and the running gateway
  browseraccess key create        Make a key, and print it
      [--label TEXT] [--names a,shop-*] [--origins URL,…] [--reserved NAME,…] [--max-apps N] [--lifetime 30d]
  browseraccess key list          List the keys
  browseraccess key revoke ID     Revoke a key, and close its channels
  browseraccess key reset-admin   Replace the admin key
  browseraccess domain add DOMAIN NAME   Point a domain of yours at a reserved name
  browseraccess domain list       List those domains
  browseraccess domain remove DOMAIN     Stop serving one
  browseraccess import [FOLDER]   Copy a data folder's keys, domains and certificates into Redis
  browseraccess --help | --version

Each flag below is also a variable: --log-level is BA_LOG_LEVEL.`;

function describe([name, schema]: [string, z.ZodType]): string {
  const fallback = `${schema.safeParse(undefined).data ?? ''}`;
  return `  --${flagOf(name).padEnd(26)} ${schema.description}${fallback && ` [${fallback}]`}`;
}

export function helpText(): string {
  const groups = Object.entries(SETTING_GROUPS).map(([title, group]) => {
    return [title, ...Object.entries<z.ZodType>(group).map(describe)].join('\n');
  });
  return [USAGE, ...groups].join('\n\n');
}
