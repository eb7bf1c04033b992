import { withoutHeaders } from '../../client-lib/protocol/http.ts';
import { messageOf } from '../../client-lib/shared/text.ts';
import { Refusal } from '../base/errors.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import { inNetworks } from '../base/networks.ts';
import { countFailure, type FailureCode, sendFailure } from '../http/failures.ts';
import { cut, hasLeft } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import type { Policy } from '../registry/policy.ts';
import { openSharedSecret } from '../store/shared-secret.ts';
import type { Store } from '../store/store.ts';
import { Credentials, offeredPassword } from './credentials.ts';
import { Login, type LoginContext } from './login.ts';
import { isOpen } from './open-paths.ts';
import { HASHER_BUSY, Passwords } from './passwords.ts';
import { allowPreflight, askToSignIn, isPreflight, READABLE } from './refusals.ts';
import { Seals } from './seals.ts';
import { type Entry, sessionOf } from './sessions.ts';
import { isSignInTarget, serveSignIn } from './sign-in.ts';
import { parseProtect } from './terms.ts';

export interface GuardContext extends LoginContext {
  store: Store;
  failures: FailureCounts;
}

/** Makes policies of what apps ask for, and decides which visitors pass them. */
export class Guard {
  readonly #context: GuardContext;
  readonly #passwords = new Passwords();
  readonly #credentials = new Credentials(this.#passwords);
  readonly #login: Login;
  readonly #networks = new WeakMap<Policy, (address: string) => boolean>();
  #seals: Promise<Seals> | undefined;

  constructor(context: GuardContext) {
    this.#context = context;
    this.#login = new Login(context);
  }

  async policyFor(given: unknown, keyId: string): Promise<Policy> {
    const { password, ...rest } = parseProtect(given);
    if (rest.users && !this.#context.settings.oidcIssuer)
      throw new Refusal(
        'invalid-argument',
        'protect.users: this gateway has no login provider. Its owner can set BA_OIDC_ISSUER.',
      );
    const seals = await this.#openSeals();
    // A salt that stays gives a hash that stays, and so a reload or a restart ends no sign-in.
    const passwordHash = password && (await this.#passwords.hash(password, seals.derive('salt', keyId)));
    const terms = { keyId, passwordHash, ...rest };
    return { id: seals.derive('policy', terms), ...terms };
  }

  /** Calls back if the visitor may pass, and else answers them. */
  check(visit: Visit, name: string, policy: Policy, onPass: () => void): void {
    const decide = async (): Promise<void> => {
      visit.user = undefined;
      if (!(await this.#admits({ visit, name, policy, seals: await this.#openSeals() })) || hasLeft(visit)) return;
      visit.passed = policy.id;
      onPass();
    };
    decide().catch((error: unknown) => this.#fail(visit, error));
  }

  /** The provider sends visitors back to the gateway's own host. */
  callBack(visit: Visit): void {
    this.#openSeals()
      .then((seals) => this.#login.callBack(visit, seals))
      .catch((error: unknown) => this.#fail(visit, error));
  }

  async #admits(entry: Entry): Promise<boolean> {
    const { visit, policy } = entry;
    const needsSignIn = policy.passwordHash !== undefined || policy.users !== undefined;
    const isGateways = needsSignIn && isSignInTarget(visit.target);
    const isOpenPath = !isGateways && isOpen(policy.except, visit);
    if (!isOpenPath && !this.#isFromAllowedAddress(entry)) return this.#refuse(visit, 'address-refused');
    if (!needsSignIn) return true;
    if (isGateways) return serveSignIn(entry, this.#credentials, this.#login).then(() => false);

    const [session, offered] = [sessionOf(entry), policy.passwordHash && offeredPassword(visit)];
    visit.user = session?.user;
    // Where the visitor needs no password, an Authorization may be the app's own. It is checked only to keep ours from the app.
    const verdict = !offered
      ? false
      : await (session
          ? this.#credentials.recognise(entry, offered, session)
          : this.#credentials.guess(entry, offered, isOpenPath ? 'open' : 'closed'));
    if (verdict === true) visit.headers = withoutHeaders(visit.headers, (header) => header === 'authorization');
    if (verdict === true || session || isOpenPath) return true;
    if (verdict !== false) return this.#refuse(visit, 'too-many-guesses', { 'Retry-After': `${verdict}` });
    if (isPreflight(visit)) allowPreflight(visit);
    else askToSignIn(entry);
    return false;
  }

  #isFromAllowedAddress({ visit, policy }: Entry): boolean {
    if (!policy.addresses) return true;
    const includes = this.#networks.get(policy) ?? inNetworks(policy.addresses);
    this.#networks.set(policy, includes);
    return includes(visit.caller.address);
  }

  #openSeals(): Promise<Seals> {
    this.#seals ??= openSharedSecret(this.#context.store, 'sign-in').then(
      (secret) => new Seals(secret),
      (error: unknown) => {
        this.#seals = undefined;
        throw new Refusal('store-unavailable', `The secret for sign-ins is out of reach: ${messageOf(error)}`, {
          retry: true,
        });
      },
    );
    return this.#seals;
  }

  #refuse(visit: Visit, code: FailureCode, headers?: Record<string, string>): false {
    countFailure(this.#context.failures, code, visit.caller.address);
    sendFailure(visit, code, { ...READABLE, ...headers });
    return false;
  }

  #fail(visit: Visit, error: unknown): void {
    if (hasLeft(visit)) return;
    if (!(error instanceof Refusal)) this.#context.log.error({ err: error }, 'a visitor could not be checked');
    if (visit.outgoing.headersSent) cut(visit);
    else
      this.#refuse(
        visit,
        error === HASHER_BUSY ? 'too-many-requests' : error instanceof Refusal ? 'store-unavailable' : 'gateway-failed',
      );
  }
}
