import { Resolver } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { Packet } from 'dns2';
import { askServer, serversFor } from '../ask-dns.ts';
import { ProviderError } from './provider.ts';

const ASK_EVERY_MS = 1000;
const TIMEOUT_MS = 120_000;
/** Where this network lets no query out, this is how long the provider is given. */
const BLIND_WAIT_MS = 60_000;
const MAX_TTL_SECONDS = 60;

/** Waits until the provider's own servers give the values, and resolves to the seconds for which a resolver may keep them. */
export async function untilPublished(domain: string, values: string[], signal: AbortSignal): Promise<number> {
  const servers = await serversFor(new Resolver({ timeout: 2500, tries: 2 }), domain);
  const ask = (address: string): Promise<Packet | []> =>
    askServer(address, 53, `_acme-challenge.${domain}`, Packet.TYPE.TXT).catch(() => []);
  for (
    const startedAt = Date.now();
    Date.now() - startedAt < TIMEOUT_MS;
    await sleep(ASK_EVERY_MS, undefined, { signal })
  ) {
    const replies = (await Promise.all(servers.map(ask))).flat().filter(({ header }) => !header.tc);
    if (replies.length === 0 && Date.now() - startedAt > BLIND_WAIT_MS) return MAX_TTL_SECONDS;
    const hasAll = ({ answers }: Packet): boolean =>
      values.every((value) => answers.some(({ data }) => `${data}` === value));
    if (replies.length > 0 && replies.every(hasAll)) return Math.min(MAX_TTL_SECONDS, replies[0]?.answers[0]?.ttl ?? 0);
  }
  throw new ProviderError(`the name servers of ${domain} do not give the challenge that the provider has taken`);
}
