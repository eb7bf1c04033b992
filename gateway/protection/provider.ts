import type { ClientAuth, Configuration } from 'openid-client';
import { messageOf } from '../../client-lib/shared/text.ts';
import { codeOf, Refusal } from '../base/errors.ts';
import type { Settings } from '../settings/definitions.ts';

/** What one sign-in has to remember while the visitor is at the provider. */
export interface Challenge {
  callback: string;
  verifier: string;
  nonce: string;
}

const TIMEOUT_SECONDS = 10;
const REDISCOVER_MS = 3_600_000;
const RETRY_MS = 2000;
/** Anybody can make the gateway call the provider. */
const MAX_EXCHANGES = 32;

const library = (): Promise<typeof import('openid-client')> => import('openid-client');

function reasonOf(error: unknown): string {
  const { error: code, error_description: description, cause, status } = error as Record<string, unknown>;
  if (typeof code === 'string') return [code, description].filter(Boolean).join(': ').slice(0, 300);
  if (status === 401) return 'invalid_client';
  return [messageOf(error), codeOf(cause)].filter(Boolean).join(': ').slice(0, 300);
}

/** The library's own also escapes `-`, `.` and `_`. Google has those in its ids, and does not unescape them. */
const basicAuth =
  (secret: string): ClientAuth =>
  (_server, { client_id: id }, _body, headers) =>
    headers.set('Authorization', `Basic ${btoa([id, secret].map(encodeURIComponent).join(':'))}`);

/** The gateway's OpenID Connect provider. Its tokens go no further than this. */
export class Provider {
  readonly #settings: Settings;
  #discovery: Promise<Configuration> | undefined;
  #discoverAt = 0;
  #exchanges = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  async loginUrl({ callback, verifier, nonce }: Challenge, state: string): Promise<string> {
    const [client, configuration] = [await library(), await this.#configuration()];
    const pkce = { code_challenge: await client.calculatePKCECodeChallenge(verifier), code_challenge_method: 'S256' };
    return client.buildAuthorizationUrl(configuration, {
      redirect_uri: callback,
      scope: 'openid email',
      state,
      nonce,
      ...pkce,
    }).href;
  }

  /** Resolves to the verified e-mail address of whoever came back with this query. */
  async emailOf({ callback, verifier, nonce }: Challenge, query: URLSearchParams): Promise<string> {
    const [client, configuration] = [await library(), await this.#configuration()];
    if (this.#exchanges >= MAX_EXCHANGES) throw new Refusal('login-failed', 'Too many people are signing in at once.');
    const checks = { pkceCodeVerifier: verifier, expectedNonce: nonce, expectedState: query.get('state') ?? '' };
    const exchange = async (): Promise<Record<string, unknown>> => {
      const tokens = await client.authorizationCodeGrant(configuration, new URL(`${callback}?${query}`), checks);
      const claims = tokens.claims();
      return claims?.email_verified === undefined
        ? client.fetchUserInfo(configuration, tokens.access_token, claims?.sub ?? '')
        : claims;
    };
    this.#exchanges++;
    const { email, email_verified: isVerified } = await exchange()
      .catch((error: unknown) => {
        const reason = reasonOf(error);
        const advice = reason.startsWith('invalid_client')
          ? " The gateway's owner should check BA_OIDC_CLIENT_ID and BA_OIDC_CLIENT_SECRET."
          : '';
        throw new Refusal(
          reason.startsWith('access_denied') ? 'login-refused' : 'login-failed',
          `The login provider did not complete the sign-in (${reason}).${advice}`,
        );
      })
      .finally(() => this.#exchanges--);
    if (typeof email !== 'string' || !/^[!-~]{1,128}@[a-z\d.-]{1,253}$/i.test(email))
      throw new Refusal('login-refused', 'The login provider gave no usable e-mail address for this account.');
    if (isVerified !== true && isVerified !== 'true')
      throw new Refusal('login-refused', `The login provider has not verified ${email}.`);
    return email.toLowerCase();
  }

  #configuration(): Promise<Configuration> {
    if (this.#discovery && Date.now() < this.#discoverAt) return this.#discovery;
    this.#discoverAt = Date.now() + REDISCOVER_MS;
    this.#discovery = this.#discover().catch((error: unknown) => {
      this.#discoverAt = Date.now() + RETRY_MS;
      throw new Refusal(
        'login-failed',
        `The login provider at ${this.#settings.oidcIssuer} is down, or BA_OIDC_ISSUER is wrong (${reasonOf(error)}).`,
      );
    });
    return this.#discovery;
  }

  async #discover(): Promise<Configuration> {
    const client = await library();
    const { oidcIssuer = '', oidcClientId = '', oidcClientSecret: secret } = this.#settings;
    const execute = oidcIssuer.startsWith('http:') ? [client.allowInsecureRequests] : [];
    const authenticate: ClientAuth = (server, ...rest) => {
      const takesBasic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
      const way = !secret ? client.None() : takesBasic ? basicAuth(secret) : client.ClientSecretPost(secret);
      return way(server, ...rest);
    };
    return client.discovery(new URL(oidcIssuer), oidcClientId, undefined, authenticate, {
      execute,
      timeout: TIMEOUT_SECONDS,
    });
  }
}
