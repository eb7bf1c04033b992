import { serveFiles } from 'browseraccess';
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import { Card, Field, onFields, Problem } from '../parts/layout.tsx';
import { Protection } from '../parts/protection.tsx';
import { PublishedUrl } from '../parts/published-url.tsx';
import { usePublication } from '../publication.ts';
import { keyEndOf } from '../published.ts';
import { Chooser } from './chooser.tsx';
import { mayUse } from './handles.ts';
import { receiveFile } from './received-files.ts';
import { handleOf, type SavedShare, saveShare } from './saved-shares.ts';
import { TransferList } from './transfer-list.tsx';
import { useTransfers } from './transfers.ts';

interface Props {
  accessKey: string | undefined;
  share: SavedShare;
  /** It has had its name before, and takes no other. */
  isReturning: boolean;
  onState(state: string | undefined): void;
  onReceived(): void;
  onEnd(): void;
}

/** A computer's timers stand still while it sleeps. */
const END_CHECK_MS = 1000;

export function ShareCard({ accessKey, share, isReturning, onState, onReceived, onEnd }: Props): JSX.Element {
  const { title, endsAt = Infinity, uploadsTo } = share;
  const publication = usePublication(accessKey, share.protect);
  const { app, protect, appliedProtect } = publication;
  const [selection, setSelection] = useState(share.selection);
  const [isRefused, setRefused] = useState(false);
  const transfers = useTransfers();
  const folder = handleOf(selection);
  const needsPassword = protect.current?.password === '';

  const handler = useMemo(() => {
    const toBrowser = (name: string, body: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<void> =>
      receiveFile(title, name, body).then(onReceived);
    const uploads = uploadsTo && { to: uploadsTo === 'browser' ? toBrowser : uploadsTo };
    return (
      selection &&
      transfers.watch(
        serveFiles(selection.source, { dotfiles: selection.dotfiles, gallery: title, zip: true, uploads }),
      )
    );
  }, [selection]);
  publication.handler.current = (request, info) =>
    handler && Date.now() < endsAt ? handler(request, info) : new Response('This share has ended.\n', { status: 410 });

  async function start(how: Parameters<typeof mayUse>[2]): Promise<void> {
    if (!selection || protect.current?.password === '' || Date.now() >= endsAt) return;
    if (how === 'queryPermission' && isReturning && share.keyEnd !== keyEndOf(accessKey)) return;
    const isAllowed =
      (!folder || (await mayUse(folder, 'read', how))) &&
      (typeof uploadsTo !== 'object' || (await mayUse(uploadsTo, 'readwrite', how)));
    setRefused(!isAllowed && how === 'requestPermission');
    if (isAllowed) await publication.start(share.name, isReturning ? { ifTaken: 'fail' } : {});
  }
  const resume = onFields(({ password }) => {
    if (password) protect.current = { ...protect.current, password };
    void start('requestPermission');
  });

  useEffect(() => void start('queryPermission'), [selection]);
  useLayoutEffect(() => {
    if (!app) return;
    void saveShare({ ...share, name: app.name, keyEnd: keyEndOf(accessKey), protect: appliedProtect, selection });
  }, [app, app?.name, selection]);
  useEffect(() => {
    onState(app?.state);
    return () => onState(undefined);
  }, [app?.state]);
  useEffect(() => {
    const timer = setInterval(() => Date.now() >= endsAt && onEnd(), END_CHECK_MS);
    return () => clearInterval(timer);
  }, []);
  const wouldLose = transfers.active > 0 || (app !== undefined && !folder);
  useLayoutEffect(() => {
    const warn = (event: Event): void => event.preventDefault();
    if (wouldLose) addEventListener('beforeunload', warn);
    return () => removeEventListener('beforeunload', warn);
  }, [wouldLose]);

  const terms = [
    selection?.summary,
    uploadsTo && 'takes uploads',
    (app ? appliedProtect : protect.current) && 'protected',
    share.endsAt && `ends ${new Date(endsAt).toLocaleString()}`,
  ];
  const hasChanged = transfers.recent.some(({ state, at }) => state === 'changed' && at > transfers.watchedSince);
  const remove = !app && (
    <button type="button" class="quiet" onClick={onEnd}>
      Remove
    </button>
  );
  return (
    <Card title={title} actions={remove}>
      <p class="hint">{terms.filter(Boolean).join(' · ')}</p>
      <PublishedUrl publication={{ ...publication, stop: onEnd }} path={uploadsTo ? '' : selection?.path} />
      {(!selection || hasChanged) && (
        <Chooser
          heading={hasChanged ? 'A file has changed since you chose it' : 'The browser has let go of these files'}
          hint={`Give them again, and the link "${app?.name ?? share.name}" works as before.`}
          verb="Give"
          onChoose={setSelection}
        />
      )}
      {selection && !app && !publication.isStarting && (
        <form class="row" onSubmit={resume}>
          {needsPassword && (
            <Field label="Its password, which is not stored">
              <input name="password" type="password" required />
            </Field>
          )}
          <button type="submit" class="primary">
            Share again
          </button>
        </form>
      )}
      <Problem>
        {isRefused && 'The browser did not let this page use the folder. Try again, and allow it when it asks.'}
      </Problem>
      <TransferList transfers={transfers.recent} />
      {publication.canRestart && (
        <details>
          <summary>Change who may open it</summary>
          <Protection publication={publication} />
        </details>
      )}
    </Card>
  );
}
