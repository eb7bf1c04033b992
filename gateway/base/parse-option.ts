import type { z } from 'zod';
import { Refusal } from './errors.ts';

/** Checks what a tab or a script has given, and names the field that is wrong. */
export function parseOption<T>(name: string, schema: z.ZodType<T>, given: unknown): T {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new Refusal(
    'invalid-argument',
    `${[name, ...(issue?.path ?? []).map(String)].join('.')}: ${issue?.message.slice(0, 300)}.`,
  );
}
