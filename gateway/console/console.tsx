import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Identity } from '../base/admin-api.ts';
import { Inbox } from './inbox/inbox.tsx';
import { KeyForm } from './parts/key-form.tsx';
import { KeyQuestion } from './parts/key-question.tsx';
import { Tabs } from './parts/tabs.tsx';
import { Playground } from './playground/playground.tsx';
import { type ReplayTarget, usePublication } from './publication.ts';
import { type Published, withPassword } from './published.ts';
import { readSaved, readVersioned, save } from './saved.ts';
import { type Session, useSession } from './session.ts';
import { Share } from './share/share.tsx';
import { Status } from './status/status.tsx';

function Header({ session, isReconnecting }: { session: Session; isReconnecting?: boolean }): JSX.Element {
  const { identity, isReachable } = session;
  const [tone, text] =
    !isReachable || isReconnecting
      ? ['warn', 'Reconnecting…']
      : identity && identity.role !== 'none'
        ? ['good', 'Connected']
        : ['', 'Not connected'];
  return (
    <header class="masthead">
      <h1>
        <svg viewBox="0 0 32 32" aria-hidden="true">
          <rect width="32" height="32" rx="8" />
          <path d="M8 12h16m-4-4 4 4M24 20H8m4 4-4-4" />
        </svg>
        BrowserAccess
      </h1>
      <p class={`badge ${tone}`} role="status">
        {text}
      </p>
    </header>
  );
}

const linkedInbox = (): string | undefined => /^#inbox=([a-z\d-]+)$/.exec(location.hash)?.[1];

/** All four parts stay mounted, so that their apps go on serving behind whichever is shown. */
function Workspace({ session, identity }: { session: Session; identity: Identity }): JSX.Element {
  const [shown, setShown] = useState(() => readSaved('part') ?? 'Playground');
  const [linked, setLinked] = useState<string>();
  useEffect(() => {
    const follow = (): void => {
      setLinked(linkedInbox());
      if (linkedInbox()) setShown('Inbox');
    };
    follow();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  const inbox = usePublication(session.key, withPassword('inbox', readVersioned<Published>('inbox-open')?.protect));
  const [handlers, setHandlers] = useState<Record<string, ReplayTarget>>({});
  const [shareStates, setShareStates] = useState<string[]>([]);
  const states = [inbox, ...Object.values(handlers)].map(({ app }) => app?.state);
  const isReconnecting = [...states, ...shareStates].includes('reconnecting');
  const show = (name: string): void => {
    save('part', name);
    setShown(name);
  };
  return (
    <>
      <Header session={session} isReconnecting={isReconnecting} />
      <main>
        <Tabs
          shown={shown}
          onShow={show}
          tabs={[
            {
              name: 'Playground',
              isLive: Object.keys(handlers).length > 0,
              panel: <Playground accessKey={session.key} secureUrl={identity.secureUrl} onPublished={setHandlers} />,
            },
            {
              name: 'Share',
              isLive: shareStates.length > 0,
              panel: <Share accessKey={session.key} onStates={setShareStates} />,
            },
            {
              name: 'Inbox',
              isLive: !!inbox.app,
              panel: (
                <Inbox
                  accessKey={session.key}
                  isShown={shown === 'Inbox'}
                  linked={linked}
                  publication={inbox}
                  others={handlers}
                />
              ),
            },
            { name: 'Status', panel: shown === 'Status' && <Status accessKey={session.key} identity={identity} /> },
          ]}
        />
        {session.offer && <KeyQuestion key={session.offer.key} offer={session.offer} />}
      </main>
      <footer>
        This tab is the server. What you publish is answered only while it stays open.{' '}
        <a href="/_ba/manual#console" target="_blank" rel="noreferrer">
          Manual
        </a>{' '}
        {identity.usesKeys && (
          <button type="button" class="quiet" onClick={() => session.setKey(undefined)}>
            Forget key
          </button>
        )}
      </footer>
    </>
  );
}

export function Console(): JSX.Element {
  const session = useSession();
  const { identity } = session;
  if (identity && identity.role !== 'none')
    return <Workspace key={session.key} session={session} identity={identity} />;
  return (
    <>
      <Header session={session} />
      <main>{identity && <KeyForm problem={session.key && identity.reason} onKey={session.setKey} />}</main>
    </>
  );
}
