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

const portChallenge = z.discriminatedUnion('type', [
  z.object({ type: z.literal('http-01'), domain: z.string(), token: z.string(), answer: z.string() }),
  z.object({ type: z.literal('tls-alpn-01'), domain: z.string(), cert: z.string(), key: z.string() }),
]);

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
      /** These two are absent in what release 1.0.0 wrote. `validations` counts all that failed since the last success. */
      cause: z.enum(['authority', 'quota', 'dns', 'validation']).optional(),
      validations: z.int().optional(),
    })
    .array(),
  /** Whoever is ordering now, and the challenge that every gateway on this store must answer with. */
  order: z
    .object({
      owner: z.string(),
      domain: z.string(),
      until: z.number(),
      texts: z.array(z.string()),
      challenge: portChallenge.optional(),
    })
    .optional(),
});

export type AcmeState = z.output<typeof schema>;

export type Failure = AcmeState['failures'][number];
export type Cause = NonNullable<Failure['cause']>;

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

/** Certificates for one name each. They stand apart, since release 1.0.0 would take one for a wildcard. */
export const HOSTS_FORMAT: DocumentFormat<AcmeState> = { ...ACME_FORMAT, name: 'host-certificates' };

/** Of the entries that are not wanted now, such as those that a change of address leaves behind with the domain `auto`. */
const MAX_UNWANTED = 8;

export const entryFor = <T extends Subject>(entries: T[], { domain, directory }: Subject): T | undefined =>
  entries.find((entry) => entry.domain === domain && entry.directory === directory);

/** The entries with that of `subject` replaced, or removed. */
export function withEntry<T extends Subject>(entries: T[], wanted: string[], subject: Subject, entry?: T): T[] {
  const replaced = entryFor(entries, subject);
  let unwanted = 0;
  const others = entries.filter(
    (other) => other !== replaced && (wanted.includes(other.domain) || ++unwanted <= MAX_UNWANTED),
  );
  return entry ? [entry, ...others] : others;
}

/**
 * Let's Encrypt allows 5 failed validations an hour, regains one each 12 minutes, and pauses an account that goes on
 * failing more than once a day. An order that never got as far as a validation counts towards none of these.
 */
export function retryDelayMs(count: number, wasValidating: boolean, random?: () => number): number {
  return wasValidating ? backoffMs(count, 4 * MINUTE, 48 * HOUR, random) : backoffMs(count, 4000, 30 * MINUTE, random);
}

export const causeOf = ({ cause, wasValidating }: Failure): Cause =>
  cause ?? (wasValidating ? 'validation' : 'authority');
export const validationsOf = (failure: Failure | undefined): number =>
  failure?.validations ?? (failure?.wasValidating ? failure.count : 0);

/** What to store about an order that failed. Each of the `ways` to validate gets its first try at once. */
export function failureAfter(
  last: Failure | undefined,
  subject: Subject,
  cause: Cause,
  error: unknown,
  ways: number,
): Failure {
  const [at, { notBefore }] = [Date.now(), error as { notBefore?: number }];
  const wasValidating = cause === 'validation';
  // Hours without a connection, or a full quota, say nothing about whether a validation will work.
  const validations = validationsOf(last) + Number(wasValidating);
  const count = wasValidating ? validations : last && causeOf(last) === cause ? last.count + 1 : 1;
  let retryAt = at + retryDelayMs(count, wasValidating);
  if (cause === 'quota') retryAt = notBefore ?? at + HOUR;
  if (wasValidating && validations < ways) retryAt = at;
  return { ...subject, message: messageOf(error), count, wasValidating, at, retryAt, notBefore, cause, validations };
}

const lives = new WeakMap<object, { from: number; until: number }>();

/** Reading a certificate takes a millisecond, and there may be hundreds to look at every few seconds. */
export function lifeOf(stored: AcmeState['certificates'][number]): { from: number; until: number } {
  const life = lives.get(stored) ?? inspect(stored);
  lives.set(stored, life);
  return life;
}

/** When to order next. A certificate is renewed with a third of its life left, however long that is. */
export function nextOrderAt(state: AcmeState, subject: Subject, startedAt: number): number {
  const current = entryFor(state.certificates, subject);
  const { from = 0, until = 0 } = current ? lifeOf(current) : {};
  const failure = entryFor(state.failures, subject);
  // A restart most often follows a repair, so it shortens a long wait to what the limits need.
  const retryAt =
    failure && (failure.at < startedAt ? Math.min(failure.retryAt, failure.at + 12 * MINUTE) : failure.retryAt);
  return Math.max(until - (until - from) / 3, retryAt ?? 0, failure?.notBefore ?? 0, state.order?.until ?? 0);
}
