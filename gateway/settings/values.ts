// The kinds of value that settings have. Each takes text, from the environment or a flag, or a typed option.

import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { domainToASCII } from 'node:url';
import { z } from 'zod';
import { isLabel } from '../../client-lib/protocol/names.ts';
import { isNetwork } from '../base/networks.ts';

/** `read` returns `undefined` for a value that is not what `expected` describes. */
function kind<Input, Output>(expected: string, read: (text: string) => Output | undefined): z.ZodType<Output, Input> {
  return z.custom<Input>().transform((given, context) => {
    const value = read(`${given}`.trim());
    if (value === undefined) context.addIssue(`must be ${expected}`);
    return value as Output;
  });
}

const within = (value: number, min: number, max: number): number | undefined =>
  value >= min && value <= max ? value : undefined;

const wholeNumber = (text: string): number => (/^\d+$/.test(text) ? Number(text) : Number.NaN);

export const port = kind<number, number>('a port from 0 to 65535', (text) => within(wholeNumber(text), 0, 65_535));

export const count = (min = 1): z.ZodType<number, number> =>
  kind(`a whole number of at least ${min}`, (text) => within(wholeNumber(text), min, 2 ** 31));

export const seconds = (min = 0.01): z.ZodType<number, number> =>
  kind(`a number of seconds from ${min} to 86400`, (text) =>
    within(Number(/^(\d*\.?\d+)s?$/.exec(text)?.[1]), min, 86_400),
  );

export const percent = kind<number, number>('a percentage from 1 to 100', (text) =>
  within(wholeNumber(text.replace(/ ?%$/, '')), 1, 100),
);

export const bytes = (min: number, maxGiB = 1): z.ZodType<number, number | string> =>
  kind(`a size from ${min} bytes to ${maxGiB}GiB, such as 65536, 512KiB or 16MiB`, (text) => {
    const [, amount, unit = ''] = /^(\d+) ?(?:([kmg])i?)?b?$/i.exec(text) ?? [];
    return within(Number(amount) * 1024 ** (unit ? 'kmg'.indexOf(unit.toLowerCase()) + 1 : 0), min, maxGiB * 2 ** 30);
  });

export const oneOf = <const Choice extends string>(...choices: Choice[]): z.ZodType<Choice, Choice> =>
  kind(`one of ${choices.join(', ')}`, (text) => choices.find((choice) => choice === text.toLowerCase()));

export const ipAddress = kind<string, string>('an IP address, such as 127.0.0.1, 0.0.0.0 or ::', (text) => {
  const address = text === 'localhost' ? '127.0.0.1' : text.replace(/^\[(.*)\]$/, '$1');
  return isIP(address) ? address : undefined;
});

/** Only a shell expands `~`. A path that exists as it is written may hold data, so it stays. */
export const filePath = kind<string, string>('a path, such as /srv/ba or ~/ba', (text) => {
  if (existsSync(text)) return text;
  const path = text.replace(/^(?:~|\$HOME|\$\{HOME\})(?=$|[/\\])/, () => homedir());
  return /^[^~$"'“‘]/.test(path) ? path : undefined;
});

export const onOrOff = kind<'on' | 'off' | boolean, 'on' | 'off'>('on or off', (text) => {
  if (/^(?:on|true|yes|1)$/i.test(text)) return 'on';
  return /^(?:off|false|no|0)$/i.test(text) ? 'off' : undefined;
});

export const email = kind<string, string>('an e-mail address', (text) => {
  const address = (/^[^<>@]*<(.*)>$/.exec(text)?.[1] ?? text).trim().replace(/^mailto:\s*/i, '');
  return /^[^\s@,<>":]+@[^\s@,<>"]+\.\w[^\s@,<>"';?]*$/.test(address) ? address : undefined;
});

export const httpUrl = kind<string, string>('a URL that starts with https:// or http://', (text) =>
  /^https?:\/\//i.test(text) && URL.canParse(text) ? text : undefined,
);

/** The client would ignore a query, such as ?db=3, and trip over a bare %. */
export const redisUrl = kind<string, string>(
  'a URL like redis://:password@host:6379/0 or rediss://…, with no query, and with % / ? # in the password percent-encoded',
  (text) => (URL.canParse(text) && /^rediss?:\/\/(?:[^/?#%]|%[\da-f]{2})+(?:\/\d*)?$/i.test(text) ? text : undefined),
);

export const secret = kind<string, string>('12 to 512 ASCII characters; try "openssl rand -hex 24"', (text) =>
  /^[ -~]{12,512}$/.test(text) ? text : undefined,
);

/** A list, with commas or spaces between its members. */
function listOf(expected: string, accepts: (member: string) => boolean): z.ZodType<string[], string | string[]> {
  return kind(expected, (text) => {
    const members = text.split(/[\s,]+/).filter(Boolean);
    return members.every(accepts) ? members : undefined;
  });
}

const isAddress = (text: string): boolean => isIP(text) !== 0 && !text.includes('%');

export const addresses = listOf('IP addresses, such as 203.0.113.7,2001:db8::7', isAddress);

export const networks = listOf('IP addresses or networks, such as 127.0.0.1,172.16.0.0/12', isNetwork);

/** `off` leaves the setting unset, which an empty variable cannot do where a compose file has a default. */
export const orOff = <Output, Input>(
  schema: z.ZodType<Output, Input>,
): z.ZodType<Output | undefined, Input | 'off' | undefined> =>
  z.preprocess((given) => (`${given}`.trim().toLowerCase() === 'off' ? undefined : given), schema.optional()) as never;

/** Takes a name as people type or paste it, and gives its lower-case ASCII form. */
export const domain: z.ZodType<string, string> = z.coerce.string<string>().transform((given, context) => {
  const bare = given
    .trim()
    .replace(/^[a-z]+:\/\//i, '')
    .replace(/[/?#].*$/, '')
    .replace(/^\*?\./, '');
  const name = domainToASCII(bare.replace(/:\d+$/, '')).replace(/\.$/, '');
  if (isIP(bare) || isIP(name) || name.startsWith('[')) {
    context.addIssue('must be a name, because an IP address has no subdomains');
  } else if (!name.split('.').every(isLabel)) {
    context.addIssue('must be a name like apps.example.org: labels of 1 to 63 letters, digits and inner hyphens');
  } else if (name.length > 189) {
    context.addIssue("must be at most 189 characters long, to leave room for an app's name");
  }
  return name;
});

export const text = kind<string, string>('some text', (given) => given || undefined);

const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400 };

export const duration = kind<number | string, number>('like 3600, 90m, 12h or 30d', (given) => {
  const [, amount, unit = 's'] = /^(\d*\.?\d+)([smhd])?$/.exec(given) ?? [];
  return within(Number(amount) * SECONDS[unit as keyof typeof SECONDS], Number.MIN_VALUE, 100 * 365 * SECONDS.d);
});
