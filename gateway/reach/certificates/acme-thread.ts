// All use of acme-client. It patches globals and cannot be cancelled, so it runs in a thread of its own.

import acme from 'acme-client';
import type { PortChallenge } from '../../http/host-certificates.ts';
import { answerCalls } from '../worker-thread.ts';
import type { Credentials } from './credentials.ts';

export interface OrderRequest {
  directory: string;
  email: string;
  accountKey: string;
  names: string[];
  type: ChallengeType;
  externalAccountBinding: { kid: string; hmacKey: string } | undefined;
}

export type ChallengeType = 'dns-01' | PortChallenge['type'];
export type Challenge = { type: 'dns-01'; text: string } | PortChallenge;

interface Pending {
  client: acme.Client;
  order: acme.Order;
  names: string[];
  challenges: acme.Authorization['challenges'];
}

let pending: Pending | undefined;
let retryAfter: string | undefined;
let isRateLimited = false;

// Left alone, the library would sleep through a rate limit of days. The gateway schedules its own retries.
Object.assign((acme.axios.defaults as { acmeSettings?: object }).acmeSettings ?? {}, { retryMaxAttempts: 0 });
acme.axios.defaults.timeout = 30_000;
// The library trips over an error that has no response, and hides its cause. It passes on one that is not from axios.
const { interceptors } = acme.axios as unknown as { interceptors: { response: { handlers: object[] } } };
interceptors.response.handlers.unshift({
  rejected: (error: Error & { code?: string; response?: object }) =>
    Promise.reject(
      error.response ? error : new Error(`the authority cannot be reached (${error.message || error.code})`),
    ),
});
acme.axios.defaults.transformResponse = [
  ...[acme.axios.defaults.transformResponse ?? []].flat(),
  (data: unknown, headers, status) => {
    isRateLimited = status === 429;
    retryAfter = status === 429 || status === 503 ? headers['retry-after'] : undefined;
    return data;
  },
];

function withRetryAfter(error: unknown): never {
  const notBefore = /^\d+$/.test(retryAfter ?? '')
    ? Date.now() + Number(retryAfter) * 1000
    : Date.parse(retryAfter ?? '');
  throw Object.assign(error as Error, { notBefore: notBefore || undefined, isRateLimited });
}

async function describe(
  client: acme.Client,
  authorization: acme.Authorization,
  challenge: Pending['challenges'][number],
): Promise<Challenge> {
  const answer = await client.getChallengeKeyAuthorization(challenge);
  const domain = authorization.identifier.value;
  if (challenge.type === 'dns-01') return { type: 'dns-01', text: answer };
  if (challenge.type === 'http-01') return { type: 'http-01', domain, token: challenge.token, answer };
  // Of the same kind as the usual key, so that it takes that one's place in a handshake.
  const [key, cert] = await acme.crypto.createAlpnCertificate(
    authorization,
    answer,
    await acme.crypto.createPrivateEcdsaKey(),
  );
  return { type: 'tls-alpn-01', domain, cert: `${cert}`, key: `${key}` };
}

/** Resolves to the challenges to answer: one for each name that the authority has not validated lately. */
async function order({
  directory,
  email,
  accountKey,
  names,
  type,
  externalAccountBinding,
}: OrderRequest): Promise<Challenge[]> {
  const backoff = { backoffMin: 1000, backoffMax: 10_000, backoffAttempts: 20 };
  const client = new acme.Client({ directoryUrl: directory, accountKey, externalAccountBinding, ...backoff });
  await client.createAccount({ termsOfServiceAgreed: true, contact: [`mailto:${email}`] });
  const order = await client.createOrder({ identifiers: names.map((value) => ({ type: 'dns', value })) });
  const described: Challenge[] = [];
  pending = { client, order, names, challenges: [] };
  for (const authorization of await client.getAuthorizations(order)) {
    if (authorization.status === 'valid') continue;
    const challenge = authorization.challenges.find((offered) => offered.type === type);
    if (!challenge) throw Object.assign(new Error(`the authority does not offer ${type}`), { isWayClosed: true });
    pending.challenges.push(challenge);
    described.push(await describe(client, authorization, challenge));
  }
  return described;
}

/** The next challenge. One after the other, so that a broken set-up costs one failed validation and not two. */
async function validate(): Promise<void> {
  const { client, challenges } = pending as Pending;
  const challenge = challenges.shift();
  if (challenge) await client.waitForValidStatus(await client.completeChallenge(challenge));
}

async function finish(): Promise<Credentials> {
  const { client, order, names } = pending as Pending;
  const [key, request] = await acme.crypto.createCsr({ altNames: names }, await acme.crypto.createPrivateEcdsaKey());
  return { cert: await client.getCertificate(await client.finalizeOrder(order, request)), key: key.toString() };
}

const api = {
  order: (request: OrderRequest) => order(request).catch(withRetryAfter),
  validate: () => validate().catch(withRetryAfter),
  finish: () => finish().catch(withRetryAfter),
};

export type AcmeApi = typeof api;
answerCalls(api);
