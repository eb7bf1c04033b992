// What a new key may do, as the admin API and the command line take it.

import { z } from 'zod';
import { isLabel } from '../../client-lib/protocol/names.ts';
import { Refusal } from '../base/errors.ts';
import { duration } from '../settings/values.ts';

const isPattern = (pattern: string): boolean =>
  pattern.split('*').length <= 2 && (/^\/[!-~]*$/.test(pattern) || isLabel(pattern.replace('*', 'x')));

const list = (item: z.ZodType<string>): z.ZodType<string[]> => z.array(item, 'must be an array').max(100).default([]);

const pattern = z
  .string()
  .max(255)
  .transform((text) => (text[0] === '/' ? text : text.toLowerCase()))
  .refine(isPattern, 'must be a name or a path with at most one *, such as shop-*');

const origin = z
  .string()
  .refine((text) => /^https?:\/\/[^*]+$/i.test(text) && URL.canParse(text), 'must be like https://example.org')
  .transform((text) => new URL(text).origin);

const keyTerms = z.strictObject({
  label: z.string().max(100).default(''),
  names: list(pattern),
  origins: list(origin),
  reserved: list(z.string().toLowerCase().refine(isLabel, 'must be a name of letters, digits and hyphens')),
  maxApps: z.int('must be a whole number').min(1, 'must be at least 1').optional(),
  lifetime: duration.optional(),
});

export type KeyTerms = z.output<typeof keyTerms>;

export function parseKeyTerms(given: unknown): KeyTerms {
  const { data, error } = keyTerms.safeParse(given);
  if (data) return data;
  const [issue] = error?.issues ?? [];
  throw new Refusal('invalid-argument', `${String(issue?.path[0] ?? 'The key')}: ${issue?.message}.`);
}

export function matches(pattern: string, name: string): boolean {
  const [prefix = '', suffix] = pattern.split('*');
  if (suffix === undefined) return name === pattern;
  const isSameKind = (pattern[0] === '/') === (name[0] === '/');
  return isSameKind && name.length >= pattern.length - 1 && name.startsWith(prefix) && name.endsWith(suffix);
}
