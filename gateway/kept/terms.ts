// The option `keep`, as a tab or the API gives it and as it is stored.
import { z } from 'zod';
import { isFieldText, isToken, splitTarget } from '../../client-lib/protocol/http.ts';
import { matchesPath, routeOf } from '../../client-lib/shared/paths.ts';
import { parseOption } from '../base/parse-option.ts';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];

export const headerList = z
  .array(
    z.tuple([
      z.string().refine(isToken, 'is not a header name'),
      z.string().max(16_384).refine(isFieldText, 'holds a character that HTTP forbids'),
    ]),
  )
  .max(200);

export const keepTerms = z.strictObject({
  paths: z
    .array(
      z
        .string()
        .min(1)
        .max(1024)
        .refine((path) => !/\p{Cs}/u.test(path), 'is not a path'),
    )
    .max(100)
    .optional(),
  methods: z.array(z.string().toUpperCase().refine(isToken, 'is not a method')).max(100).optional(),
  reply: z
    .strictObject({
      status: z.int().min(200).max(599).default(202),
      headers: headerList.default([]),
      body: z.string().max(65_536).default(''),
    })
    .prefault({}),
  waitSeconds: z.number().min(0).max(300).default(2.5),
});

export type KeepTerms = z.output<typeof keepTerms>;

/** `undefined` stands for `false`. */
export const parseKeep = (given: unknown): KeepTerms | undefined =>
  given === false ? undefined : parseOption('keep', keepTerms, given === true ? {} : given);

export function isKept({ paths, methods }: KeepTerms, method: string, target: string): boolean {
  if (methods ? !methods.includes(method) && !methods.includes('*') : SAFE_METHODS.includes(method)) return false;
  const path = paths && routeOf(splitTarget(target).path);
  return paths?.some((pattern) => matchesPath(routeOf(pattern), path ?? '')) ?? true;
}
