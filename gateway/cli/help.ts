import type { z } from 'zod';
import { flagOf, SETTING_GROUPS } from '../settings/definitions.ts';

const CLIENT_FLAGS = `  --gateway URL    Or BA_GATEWAY [http://localhost:8080]. HTTPS_PROXY, HTTP_PROXY and NO_PROXY are heeded
  --key KEY        Or BA_KEY, which keeps it out of the list of processes`;
const FINDS_STORE = "It takes the gateway's own flags and variables, such as --data-dir and --redis-url.";

const COMMANDS = {
  expose: {
    usage: `  browseraccess expose PORT|URL   Publish a local server through a gateway
      [--name NAME] [--gateway URL] [--key KEY] [--host-header rewrite|preserve|HOST] [--insecure]
      [--if-taken rename|fail|wait] [--keep | --keep-paths /hooks/*,… | --no-keep]
      [--password TEXT] [--users ann@example.org,@example.org,…] [--addresses 10.0.0.0/8,…] [--except /hooks/*,…]`,
    details: `${CLIENT_FLAGS}
  --name           The subdomain [random]. --if-taken says what to do if another app has it
  --host-header    Send the server its own host, the visitor's, or this one [rewrite]
  --insecure       Take any certificate from an https server
  --keep           Have the gateway store webhooks while this or the server is away
  --password       Or BA_PASSWORD. It, --users and --addresses limit who gets in, but for the paths of --except`,
    example: 'expose 3000 --name hooks --keep',
  },
  kept: {
    usage: `  browseraccess kept [NAME]       List the kept names, or the requests of one
      [--gateway URL] [--key KEY] [--state owed|delivered|failed] [--search TEXT] [--limit N] [--before ID]
  browseraccess kept NAME show|body|replay|delete ID
  browseraccess kept NAME export|clear|stop`,
    details: CLIENT_FLAGS,
    example: 'kept hooks --state failed',
  },
  doctor: {
    usage: '  browseraccess doctor            Check each link between a visitor and the running gateway',
    details: "It takes the gateway's own flags and variables, to find it.",
    example: 'doctor --port 8080',
  },
  key: {
    usage: `  browseraccess key create        Make a key, and print it
      [--label TEXT] [--names a,shop-*] [--origins URL,…] [--reserved NAME,…] [--max-apps N] [--lifetime 30d]
  browseraccess key list          List the keys
  browseraccess key revoke ID     Revoke a key, and close its channels
  browseraccess key reset-admin   Replace the admin key`,
    details: FINDS_STORE,
    example: 'key create --label laptop --reserved hooks',
  },
  domain: {
    usage: `  browseraccess domain add DOMAIN NAME   Point a domain of yours at a reserved name
  browseraccess domain list       List those domains
  browseraccess domain remove DOMAIN     Stop serving one`,
    details: FINDS_STORE,
    example: 'domain add www.example.org shop',
  },
  import: {
    usage: "  browseraccess import [FOLDER]   Copy a data folder's keys, domains and certificates into Redis",
    details: FINDS_STORE,
    example: 'import --redis-url redis://localhost',
  },
};

export const COMMAND_NAMES: string[] = [...Object.keys(COMMANDS), 'help'];

const USAGE = `Makes a browser tab a web server.

Usage
  browseraccess [flags]           Start the gateway
${Object.values(COMMANDS)
  .map(({ usage }) => usage)
  .join('\n')}
  browseraccess --help | --version

Each command has a --help of its own. Each flag below is also a variable: --log-level is BA_LOG_LEVEL.`;

function describe([name, schema]: [string, z.ZodType]): string {
  const fallback = `${schema.safeParse(undefined).data ?? ''}`;
  return `  --${flagOf(name).padEnd(27)} ${schema.description}${fallback && ` [${fallback}]`}`;
}

export function helpText(command = ''): string {
  if (Object.hasOwn(COMMANDS, command)) {
    const { usage, details, example } = COMMANDS[command as keyof typeof COMMANDS];
    return `Usage\n${usage}\n\n${details}\n\nExample\n  browseraccess ${example}`;
  }
  const groups = Object.entries(SETTING_GROUPS).map(([title, group]) => {
    return [title, ...Object.entries<z.ZodType>(group).map(describe)].join('\n');
  });
  return [USAGE, ...groups].join('\n\n');
}
