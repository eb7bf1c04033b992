import { useEffect, useState } from 'preact/hooks';
import type { Identity } from '../base/admin-api.ts';
import { readSaved, save } from './saved.ts';

export interface Session {
  key: string | undefined;
  /** Absent until the gateway has first answered. */
  identity: Identity | undefined;
  isReachable: boolean;
  setKey(key: string | undefined): void;
}

const CHECK_EVERY_MS = 3000;

export async function callApi<Answer>(
  key: string | undefined,
  method: string,
  path: string,
  body?: object,
): Promise<Answer> {
  const headers: HeadersInit = key ? { Authorization: `Bearer ${key.replace(/[^ -~]/g, '?')}` } : {};
  const response = await fetch(`/_ba/${path}`, {
    method,
    headers,
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(30_000),
  }).catch(() => undefined);
  if (!response) throw new Error('The gateway does not answer.');
  const answer = await response.json().catch(() => undefined);
  if (!response.ok) throw new Error(answer?.message ?? `The gateway answered with ${response.status}.`);
  return answer;
}

/** Takes the key out of a start-up link, so that it stays in neither the address bar nor the history. */
function takeKeyFromLink(): string | undefined {
  const key = /^#key=(.+)/.exec(location.hash)?.[1];
  if (key) history.replaceState(null, '', location.pathname);
  return key?.replace(/(?:%[2-7][\da-f])+/gi, decodeURIComponent);
}

export function useSession(): Session {
  const [key, setKey] = useState(() => takeKeyFromLink() ?? readSaved('key'));
  const [answer, setAnswer] = useState<{ identity: Identity; key: string | undefined }>();
  const [isReachable, setReachable] = useState(true);

  useEffect(() => {
    const onLink = (): void => {
      const linked = takeKeyFromLink();
      if (linked) setKey(linked);
    };
    addEventListener('hashchange', onLink);
    return () => removeEventListener('hashchange', onLink);
  }, []);

  useEffect(() => {
    let isCurrent = true;
    const check = async (): Promise<void> => {
      const identity = await callApi<Identity>(key, 'POST', 'whoami').catch(() => undefined);
      if (!isCurrent) return;
      setReachable(identity !== undefined);
      if (identity) setAnswer({ identity, key });
      // A wrong key in a link must not replace the right one that is saved.
      if (identity && (identity.role !== 'none' || !key)) save('key', key);
      if (identity?.role === 'none') clearInterval(timer);
    };
    const timer = setInterval(check, CHECK_EVERY_MS);
    void check();
    return () => {
      isCurrent = false;
      clearInterval(timer);
    };
  }, [key]);

  return { key: answer?.key, identity: answer?.identity, isReachable, setKey };
}
