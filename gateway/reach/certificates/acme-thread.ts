// All use of acme-client. It patches globals and cannot be cancelled, so it runs in a thread of its own.
import acme from 'acme-client';
import { answerCalls } from '../worker-thread.ts';
import type { Credentials } from './credentials.ts';

export interface OrderRequest {
  directory: string;
  email: string;
  accountKey: string;
  domain: string;
}

interface Pending {
  client: acme.Client;
  order: acme.Order;
  names: string[];
  challenges: acme.Authorization['challenges'];
}

let pending: Pending | undefined;
let retryAfter: string | undefined;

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
    retryAfter = status === 429 || status === 503 ? headers['retry-after'] : undefined;
    return data;
  },
];

function withRetryAfter(error: unknown): never {
  const notBefore = /^\d+$/.test(retryAfter ?? '')
    ? Date.now() + Number(retryAfter) * 1000
    : Date.parse(retryAfter ?? '');
  throw Object.assign(error as Error, { notBefore: notBefore || undefined });
}

/** Resolves to the TXT values to publish. The apex and the wildcard each have one, under the same name. */
async function order({ directory, email, accountKey, domain }: OrderRequest): Promise<string[]> {
  const client = new acme.Client({
    directoryUrl: directory,
    accountKey,
    backoffMin: 1000,
    backoffMax: 10_000,
    backoffAttempts: 20,
  });
  await client.createAccount({ termsOfServiceAgreed: true, contact: [`mailto:${email}`] });
  const names = [domain, `*.${domain}`];
  const order = await client.createOrder({ identifiers: names.map((value) => ({ type: 'dns', value })) });
  const challenges = (await client.getAuthorizations(order))
    .filter(({ status }) => status !== 'valid')
    .flatMap(({ challenges }) => challenges.filter(({ type }) => type === 'dns-01'));
  pending = { client, order, names, challenges };
  return Promise.all(challenges.map((challenge) => client.getChallengeKeyAuthorization(challenge)));
}

async function complete(): Promise<Credentials> {
  const { client, order, names, challenges } = pending as Pending;
  // One after the other, so that a broken set-up costs one failed validation and not two.
  for (const challenge of challenges) await client.waitForValidStatus(await client.completeChallenge(challenge));
  const [key, request] = await acme.crypto.createCsr({ altNames: names }, await acme.crypto.createPrivateEcdsaKey());
  return { cert: await client.getCertificate(await client.finalizeOrder(order, request)), key: key.toString() };
}

const api = {
  order: (request: OrderRequest) => order(request).catch(withRetryAfter),
  complete: () => complete().catch(withRetryAfter),
};

export type AcmeApi = typeof api;
answerCalls(api);
