// From an app's host to the provider, back to the gateway's own host, and on to the app's.
// An app's service worker sees every URL on its host, so all that gets there is a one-use code for one app and one browser.

import { randomBytes } from 'node:crypto';
import { splitTarget } from '../../client-lib/protocol/http.ts';
import { Recent } from '../../client-lib/shared/recent.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import { Refusal } from '../base/errors.ts';
import { KeyedCounter } from '../base/keyed-counter.ts';
import type { Log } from '../base/log.ts';
import { ownCookie, readOwnCookies } from '../http/own-cookies.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import type { Visit } from '../http/visit.ts';
import type { Settings } from '../settings/definitions.ts';
import { SIGN_IN_PATH, sendLoginProblem, sendRedirect, sendSignInPage } from './pages.ts';
import { type Challenge, Provider } from './provider.ts';
import type { Seals } from './seals.ts';
import { bindingOf, type Entry, originOf, sessionCookie } from './sessions.ts';
import { isListed } from './terms.ts';

export const CALLBACK_PATH = '/_ba/login';

export interface LoginContext {
  settings: Settings;
  urls: PublicUrls;
  log: Log;
}

interface State extends Challenge {
  origin: string;
  to: string;
  /** Of the code that ends it. */
  binding: string[];
}

interface Handover {
  id: string;
  user: string;
  to: string;
}

const LOGIN_SECONDS = 900;
const HANDOVER_SECONDS = 60;
/** It travels in `state`, and providers limit the length of a URL. */
const MAX_DESTINATION_LENGTH = 2000;
const MAX_USED_CODES = 10_000;
const MAX_CALLBACKS_EACH = 3;
const LOG_EVERY_MS = 10_000;
const EXPIRED = 'This sign-in has expired, or was begun in another browser. Start again.';

const random = (): string => randomBytes(32).toString('base64url');
const queryOf = ({ target }: Visit): URLSearchParams => new URLSearchParams(splitTarget(target).query);

export class Login {
  readonly #context: LoginContext;
  readonly #provider: Provider;
  readonly #usedCodes = new Recent<true>(MAX_USED_CODES);
  readonly #callbacks = new KeyedCounter();
  #loggedAt = 0;

  constructor(context: LoginContext) {
    this.#context = context;
    this.#provider = new Provider(context.settings);
  }

  async begin(entry: Entry, to: string): Promise<void> {
    const [{ visit, name, seals, policy }, { urls }] = [entry, this.#context];
    const { hostname } = visit.caller;
    // An app also answers to names such as NAME.A-B-C-D.sslip.io, whose address may be a thief's. No code may go there.
    if (hostname !== `${name}.${urls.domain}` && !urls.isPublicHost(hostname))
      return sendRedirect(visit, urls.urlOf(name, visit.caller) + to);
    // Two tabs may be signing in at once.
    const browser = readOwnCookies(visit, 'login').find((value) => /^[\w-]{43}$/.test(value)) ?? random();
    const state: State = {
      callback: urls.originFor(urls.domain, visit.caller) + CALLBACK_PATH,
      verifier: random(),
      nonce: random(),
      origin: urls.originFor(hostname, visit.caller),
      to: to.length > MAX_DESTINATION_LENGTH ? '/' : to,
      binding: [...bindingOf('handover', entry), browser],
    };
    try {
      const url = await this.#provider.loginUrl(state, seals.seal(['login'], state, LOGIN_SECONDS));
      sendRedirect(visit, url, [ownCookie(visit, 'login', browser, LOGIN_SECONDS)]);
    } catch (error) {
      sendSignInPage(visit, policy, to, this.#noticeOf(error));
    }
  }

  async callBack(visit: Visit, seals: Seals): Promise<void> {
    const query = queryOf(visit);
    const state = seals.unseal<State>(['login'], query.get('state') ?? '');
    if (!state) return sendLoginProblem(visit, { status: 400, problem: EXPIRED }, undefined);
    const subscriber = subscriberOf(visit.caller.address);
    this.#callbacks.add(subscriber);
    try {
      if (this.#callbacks.of(subscriber) > MAX_CALLBACKS_EACH)
        throw new Refusal('login-refused', 'Too many sign-ins from your address are under way.');
      const handover: Handover = { id: random(), user: await this.#provider.emailOf(state, query), to: state.to };
      sendRedirect(
        visit,
        `${state.origin}${SIGN_IN_PATH}?code=${seals.seal(state.binding, handover, HANDOVER_SECONDS)}`,
      );
    } catch (error) {
      sendLoginProblem(visit, this.#noticeOf(error), state.origin + state.to);
    } finally {
      this.#callbacks.remove(subscriber);
    }
  }

  finish(entry: Entry): void {
    const { visit, seals, policy } = entry;
    const code = queryOf(visit).get('code');
    const handover = readOwnCookies(visit, 'login')
      .map((browser) => seals.unseal<Handover>([...bindingOf('handover', entry), browser], code ?? ''))
      .find((found) => found && !this.#usedCodes.has(found.id));
    if (!handover) {
      sendSignInPage(visit, policy, '/', { status: 401, problem: code ? EXPIRED : undefined });
      return;
    }
    const { id, user, to } = handover;
    this.#usedCodes.set(id, true);
    if (isListed(policy.users, user))
      sendRedirect(visit, originOf(visit) + to, [sessionCookie(entry, user), ownCookie(visit, 'login', '', 0)]);
    else
      sendSignInPage(visit, policy, to, {
        status: 403,
        problem: `${user} may not open this. To use another account, sign out at your provider first.`,
      });
  }

  #noticeOf(error: unknown): { status: number; problem: string } {
    if (!(error instanceof Refusal)) throw error;
    const isFault = error.code === 'login-failed';
    if (isFault && Date.now() - this.#loggedAt > LOG_EVERY_MS) {
      this.#loggedAt = Date.now();
      this.#context.log.warn({ reason: error.message }, 'a visitor could not sign in');
    }
    return { status: isFault ? 502 : 403, problem: error.message };
  }
}
