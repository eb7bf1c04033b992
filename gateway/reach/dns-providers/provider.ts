import { messageOf } from '../../../client-lib/shared/text.ts';

/** A service that keeps the domain's records. */
export interface DnsProvider {
  readonly name: string;
  /** It holds one TXT value at a time, where a wildcard certificate needs two. */
  readonly holdsOneText: boolean;
  /** For the domain and its wildcard. Given none, it may use the address that it is called from, and resolve to that. */
  setAddresses(addresses: string[]): Promise<string | undefined>;
  /** Replaces the gateway's values at _acme-challenge. */
  setTexts(values: string[]): Promise<void>;
}

export interface ProviderOptions {
  domain: string;
  token: string;
  signal: AbortSignal;
}

export class ProviderError extends Error {
  override name = 'ProviderError';
  /** When the provider may be asked again, if it has said. */
  notBefore: number | undefined;
}

const TIMEOUT_MS = 20_000;
const MAX_REPLY_BYTES = 1024 * 1024;
const RATE_LIMIT_MS = 300_000;

/** Whatever a provider or the network says may quote the request, so the token is taken out of all of it. */
export async function callProvider(
  url: URL,
  init: RequestInit,
  { token, signal }: ProviderOptions,
): Promise<{ status: number; text: string }> {
  const scrub = (text: string): string => text.replaceAll(token, '…').replaceAll(encodeURIComponent(token), '…');
  try {
    const response = await fetch(url, {
      ...init,
      redirect: 'error',
      signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
    });
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of response.body ?? []) {
      size += chunk.length;
      if (size > MAX_REPLY_BYTES) throw new Error('its reply is too long');
      chunks.push(chunk);
    }
    if (response.status !== 429) return { status: response.status, text: scrub(Buffer.concat(chunks).toString()) };
    const waitMs = Number(response.headers.get('retry-after')) * 1000 || RATE_LIMIT_MS;
    throw Object.assign(new ProviderError(`${url.host} says that there were too many requests`), {
      notBefore: Date.now() + waitMs,
    });
  } catch (error) {
    if (error instanceof ProviderError) throw error;
    throw new ProviderError(`${url.host} cannot be reached (${scrub(messageOf((error as Error).cause ?? error))})`);
  }
}
