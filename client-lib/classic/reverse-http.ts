// The application's side of the Reverse HTTP draft, for any gateway that speaks it.
import { unreachable } from '../channel/connection.ts';
import { BrowserAccessError } from '../errors.ts';
import { backoffMs } from '../shared/backoff.ts';
import { checkHandler, type Handler } from './handler.ts';
import { answerMessage } from './reverse-http-message.ts';
import type { Adapter } from './service.ts';

const MAX_NUMBERED = 20;

interface Registration {
  handler: Handler;
  url: Promise<string>;
  leave(): Promise<unknown>;
}

function linkOf(response: Response, rel: string): string {
  const [, url] = new RegExp(`<([^>]*)>[^<]*rel="?${rel}\\b`).exec(response.headers.get('link') ?? '') ?? [];
  if (url === undefined)
    throw new BrowserAccessError('protocol-error', `The gateway shows this page no "${rel}" link.`);
  return new URL(url, response.url).href;
}

async function refusalIn(response: Response): Promise<BrowserAccessError> {
  const { code, message } = await response.json().catch(() => ({}));
  const fallback = response.status === 403 ? 'name-taken' : 'unreachable';
  return new BrowserAccessError(code ?? fallback, message ?? `${response.url} answered with ${response.status}.`);
}

function startRegistration(
  post: (fields: Record<string, string>) => Promise<Response>,
  wanted: string,
  handler: Handler,
): Registration {
  const token = crypto.getRandomValues(new Uint32Array(4)).join('');
  const left = new AbortController();
  let [name, privateUrl, next] = [wanted, '', ''];
  let poll = new AbortController();

  async function register(): Promise<string> {
    for (let number = 1; ; number++) {
      const response = await post({ name, token });
      if (response.ok) {
        privateUrl = new URL(response.headers.get('location') ?? '', response.url).href;
        next = linkOf(response, 'first');
        return linkOf(response, 'related').replace(/^(\w+:\/\/[^/]+)\/$/, '$1');
      }
      const refusal = await refusalIn(response);
      if (refusal.code !== 'name-taken' || number > MAX_NUMBERED) throw refusal;
      name = `${wanted}${number}`;
    }
  }

  async function keepPolling(): Promise<void> {
    for (let failures = 0; !left.signal.aborted; ) {
      try {
        poll = new AbortController();
        const response = await fetch(next, { signal: poll.signal, cache: 'no-store' });
        if (response.status === 410) return;
        if (response.status === 200) await answerMessage(response, registration.handler);
        if (response.ok) next = linkOf(response, 'next');
        else if (response.status === 404 && failures > 0) await register();
        else throw await refusalIn(response);
        failures = 0;
      } catch {
        if (!left.signal.aborted) await new Promise((resolve) => setTimeout(resolve, backoffMs(++failures, 100, 4000)));
      }
    }
  }

  /** A page that comes back finds its Request URL gone, and registers again. */
  const free = (): Promise<unknown> => {
    poll.abort();
    return fetch(privateUrl, { method: 'DELETE', keepalive: true }).catch(() => undefined);
  };
  const registration: Registration = {
    handler,
    url: register().then((url) => {
      globalThis.addEventListener?.('pagehide', free, { signal: left.signal });
      void keepPolling();
      return url;
    }),
    leave() {
      left.abort();
      return free();
    },
  };
  return registration;
}

export function reverseHttpAdapter(serviceUrl: string | URL): Adapter {
  return {
    type: 'reverse-http',
    async connect({ key }) {
      const post = (fields: Record<string, string>): Promise<Response> => {
        const headers: HeadersInit = key ? { Authorization: `Bearer ${key}` } : {};
        const init = {
          method: 'POST',
          headers,
          body: new URLSearchParams(fields),
          signal: AbortSignal.timeout(10_000),
        };
        return fetch(serviceUrl, init).catch(() => Promise.reject(unreachable(`${serviceUrl}`)));
      };
      // A form without a name registers nothing, and the draft says how a gateway answers it.
      const probe = await post({});
      if (probe.status !== 400) throw await refusalIn(probe);
      const registrations = new Map<string, Registration>();
      return {
        registerApplication(name, handler) {
          checkHandler(handler);
          const registration = registrations.get(name) ?? startRegistration(post, name, handler);
          registration.handler = handler;
          registration.url.catch(() => registrations.delete(name));
          registrations.set(name, registration);
          return registration.url;
        },
        async unregisterApplication(name) {
          const registration = registrations.get(name);
          await registration?.url.then(registration.leave);
          return registrations.delete(name);
        },
      };
    },
  };
}
