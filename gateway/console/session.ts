import { useEffect, useState } from 'preact/hooks';
import type { Identity } from '../base/admin-api.ts';
import { callApi } from './api.ts';
import { readSaved, save } from './saved.ts';

/** A key that a link brought while another one works. */
export interface KeyOffer {
  key: string;
  /** Rejects, and changes nothing, if the offered key does not work. */
  accept(): Promise<void>;
  decline(): void;
}

export interface Session {
  key: string | undefined;
  /** Absent until the gateway has first answered. */
  identity: Identity | undefined;
  isReachable: boolean;
  offer: KeyOffer | undefined;
  setKey(key: string | undefined): void;
}

const CHECK_EVERY_MS = 3000;

/** Takes the key out of a start-up link, so that it stays in neither the address bar nor the history. */
function takeKeyFromLink(): string | undefined {
  const key = /^#key=(.+)/.exec(location.hash)?.[1];
  if (key) history.replaceState(null, '', location.pathname);
  return key?.replace(/(?:%[2-7][\da-f])+/gi, decodeURIComponent);
}

const identify = (key: string | undefined): Promise<Identity> => callApi(key, 'POST', 'whoami');

export function useSession(): Session {
  const [linked, setLinked] = useState(takeKeyFromLink);
  const [key, setKey] = useState(() => readSaved('key') ?? linked);
  const [answer, setAnswer] = useState<{ identity: Identity; key: string | undefined }>();
  const [isReachable, setReachable] = useState(true);

  useEffect(() => {
    const onLink = (): void => {
      const taken = takeKeyFromLink();
      if (taken) setLinked(taken);
    };
    addEventListener('hashchange', onLink);
    return () => removeEventListener('hashchange', onLink);
  }, []);

  useEffect(() => {
    let isCurrent = true;
    let isSaved = false;
    const check = async (): Promise<void> => {
      const identity = await identify(key).catch(() => undefined);
      if (!isCurrent) return;
      setReachable(identity !== undefined);
      if (identity) setAnswer({ identity, key });
      // A wrong key must not replace the saved one. Saving only once leaves alone what another tab saves later.
      if (identity && (identity.role !== 'none' || !key) && !isSaved) {
        isSaved = true;
        save('key', key);
      }
      if (identity?.role === 'none') clearInterval(timer);
    };
    const timer = setInterval(check, CHECK_EVERY_MS);
    void check();
    return () => {
      isCurrent = false;
      clearInterval(timer);
    };
  }, [key]);

  const current = answer?.key === key ? answer?.identity : undefined;
  useEffect(() => {
    if (!linked) return;
    if (linked === key) setLinked(undefined);
    // Another tab may have saved a key meanwhile, which is then tried first.
    else if (current?.role === 'none') setKey([key, undefined].includes(readSaved('key')) ? linked : readSaved('key'));
  }, [linked, key, current]);

  const offerOf = (offered: string): KeyOffer => ({
    key: offered,
    async accept() {
      const { role, reason } = await identify(offered);
      if (role === 'none') throw new Error(reason);
      setKey(offered);
    },
    decline: () => setLinked(undefined),
  });
  // A gateway without keys has no use for the link's.
  const offer = linked && linked !== key && current?.usesKeys && current.role !== 'none' ? offerOf(linked) : undefined;
  return { key: answer?.key, identity: answer?.identity, isReachable, offer, setKey };
}
