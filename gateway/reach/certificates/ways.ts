// The ways to show an authority that the gateway has a name.
import { Resolver } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../base/errors.ts';
import type { PortChallenge } from '../../http/host-certificates.ts';
import { REREAD_MS } from '../../store/store.ts';
import { untilPublished } from '../dns-providers/propagation.ts';
import type { DnsProvider } from '../dns-providers/provider.ts';
import type { Challenge, ChallengeType } from './acme-thread.ts';

export interface OrderInProgress {
  readonly domain: string;
  readonly signal: AbortSignal;
  /** Stores what every gateway on the same store is to answer with, and keeps the order this one's. */
  share(answers: { texts?: string[]; challenge?: PortChallenge }): Promise<void>;
  /** Has the authority check the next challenge. */
  validate(): Promise<void>;
}

export interface Way {
  readonly type: ChallengeType;
  /** Throws if it is plain that a validation would fail. */
  check?(domain: string): Promise<void>;
  answer(challenges: Challenge[], order: OrderInProgress): Promise<void>;
}

/** Time for other gateways on the same store to pick the answers up. */
const SHARE_MS = REREAD_MS + 500;

const textsOf = (challenges: Challenge[]): string[] =>
  challenges.flatMap((one) => (one.type === 'dns-01' ? one.text : []));

export const byOwnNameServer: Way = {
  type: 'dns-01',
  async answer(challenges, { share, validate, signal }) {
    await share({ texts: textsOf(challenges) });
    await sleep(SHARE_MS, undefined, { signal });
    for (const _ of challenges) await validate();
  },
};

export const byProvider = (provider: DnsProvider): Way => ({
  type: 'dns-01',
  async answer(challenges, { domain, share, validate, signal }) {
    const texts = textsOf(challenges);
    let cachedSeconds = 0;
    try {
      for (const values of provider.holdsOneText ? texts.map((text) => [text]) : [texts]) {
        const cachedUntil = Date.now() + (cachedSeconds && cachedSeconds + 1) * 1000;
        await share({});
        await provider.setTexts(values);
        cachedSeconds = await untilPublished(domain, values, signal);
        // The authority's resolver may still have the value before.
        await sleep(Math.max(0, cachedUntil - Date.now()), undefined, { signal });
        for (const _ of values) await validate();
      }
    } finally {
      // What is left behind does no harm, and the next order replaces it.
      await provider.setTexts([]).catch(() => undefined);
    }
  },
});

export const byPort = (type: PortChallenge['type']): Way => ({
  type,
  // An admin adds a domain first and its record later, which must not use up the tries.
  async check(domain) {
    const resolver = new Resolver({ timeout: 2500, tries: 2 });
    const results = await Promise.allSettled([resolver.resolve4(domain), resolver.resolve6(domain)]);
    const isAbsent = (result: PromiseSettledResult<unknown>): boolean =>
      result.status === 'rejected' && ['ENOTFOUND', 'ENODATA'].includes(codeOf(result.reason) ?? '');
    if (results.every(isAbsent)) throw new Error(`${domain} has no address record`);
  },
  async answer([challenge], { share, validate, signal }) {
    if (!challenge || challenge.type === 'dns-01') return;
    await share({ challenge });
    await sleep(SHARE_MS, undefined, { signal });
    await validate();
  },
});
