// What is stored about the automatic certificate, and when it calls for an order.

import { z } from 'zod';
import { backoffMs } from '../../../client-lib/shared/backoff.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import type { DocumentFormat } from '../../store/document.ts';
import { inspect } from './credentials.ts';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

const subject = { domain: z.string(), directory: z.string() };

const certificate = z.object({ ...subject, cert: z.string(), key: z.string() }).refine((credentials) => {
  try {
    return inspect(credentials).until > 0;
  } catch {
    return false;
  }
}, 'not a certificate with its key');

const schema = z.object({
  accountKey: z.string().optional(),
  /** For each domain and authority, so that gateways which differ in those do not undo each other's work. */
  certificates: z.array(certificate),
  /** Stored, so that a gateway which keeps restarting does not run into the rate limits. */
  failures: z
    .object({
      ...subject,
      message: z.string(),
      count: z.int(),
      wasValidating: z.boolean(),
      at: z.number(),
      retryAt: z.number(),
      notBefore: z.number().optional(),
    })
    .array(),
  /** Whoever is ordering now, and the TXT values that every gateway on this store must answer with. */
  order: z.object({ owner: z.string(), domain: z.string(), until: z.number(), texts: z.array(z.string()) }).optional(),
});

export type AcmeState = z.output<typeof schema>;

export interface Subject {
  domain: string;
  directory: string;
}

export const ACME_FORMAT: DocumentFormat<AcmeState> = {
  name: 'certificate',
  version: 1,
  schema,
  empty: { certificates: [], failures: [] },
};

/** With the domain `auto`, each change of address leaves one behind. */
const MAX_ENTRIES = 8;

export const entryFor = <T extends Subject>(entries: T[], { domain, directory }: Subject): T | undefined =>
  entries.find((entry) => entry.domain === domain && entry.directory === directory);

/** The entries with that of `subject` replaced, or removed. */
export function withEntry<T extends Subject>(entries: T[], subject: Subject, entry?: T): T[] {
  const replaced = entryFor(entries, subject);
  const others = entries.filter((other) => other !== replaced);
  return (entry ? [entry, ...others] : others).slice(0, MAX_ENTRIES);
}

/**
 * Let's Encrypt allows 5 failed validations an hour, regains one each 12 minutes, and pauses an account that goes on
 * failing more than once a day. An order that never got as far as a validation counts towards none of these.
 */
export function retryDelayMs(count: number, wasValidating: boolean, random?: () => number): number {
  return wasValidating ? backoffMs(count, 4 * MINUTE, 48 * HOUR, random) : backoffMs(count, 4000, 30 * MINUTE, random);
}

export type OrderStep = 'requesting' | 'validating';

/** What to store about an order that failed at this step. */
export function failureAfter(
  state: AcmeState,
  subject: Subject,
  step: OrderStep,
  error: unknown,
): AcmeState['failures'][number] {
  const last = entryFor(state.failures, subject);
  // Hours without a connection say nothing about whether a validation will work.
  const count = last && (last.wasValidating || step === 'requesting') ? last.count + 1 : 1;
  const wasValidating = step === 'validating' || (last?.wasValidating ?? false);
  const [at, { notBefore }] = [Date.now(), error as { notBefore?: number }];
  const retryAt = at + retryDelayMs(count, wasValidating);
  return { ...subject, message: messageOf(error), count, wasValidating, at, retryAt, notBefore };
}

/** When to order next. A certificate is renewed with a third of its life left, however long that is. */
export function nextOrderAt(state: AcmeState, subject: Subject, startedAt: number): number {
  const current = entryFor(state.certificates, subject);
  const { from = 0, until = 0 } = current ? inspect(current) : {};
  const failure = entryFor(state.failures, subject);
  // A restart most often follows a repair, so it shortens a long wait to what the limits need.
  const retryAt =
    failure && (failure.at < startedAt ? Math.min(failure.retryAt, failure.at + 12 * MINUTE) : failure.retryAt);
  return Math.max(until - (until - from) / 3, retryAt ?? 0, failure?.notBefore ?? 0, state.order?.until ?? 0);
}
