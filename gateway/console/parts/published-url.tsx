import type { JSX } from 'preact';
import type { Publication } from '../publication.ts';
import { CopyButton } from './copy-button.tsx';
import { Problem } from './layout.tsx';
import { QrCode } from './qr-code.tsx';

export function PublishedUrl({ publication, path = '' }: { publication: Publication; path?: string }): JSX.Element {
  const { app, isKept, lostName, problem, stop } = publication;
  if (!app) return <Problem>{problem}</Problem>;
  const url = app.url + path;
  const isLocal = new URL(url).hostname.endsWith('.localhost');
  const liveHint = isKept
    ? 'Goes on collecting with this tab closed, until you stop it.'
    : 'Live while this tab stays open.';
  return (
    <div class="published">
      <div>
        <a href={url} target="_blank" rel="noreferrer">
          {url}
        </a>
        <p class="hint">
          {app.state === 'online' ? liveHint : 'Reconnecting…'}
          {isLocal && ' A localhost link works only on this machine.'}
        </p>
        <Problem>
          {lostName && `"${lostName}" is taken, so this is "${app.name}". Links to "${lostName}" do not lead here.`}
        </Problem>
        <div class="row">
          <CopyButton text={() => url} label="Copy link" />
          <button type="button" onClick={stop}>
            Stop
          </button>
        </div>
      </div>
      {!isLocal && <QrCode text={url} />}
    </div>
  );
}
