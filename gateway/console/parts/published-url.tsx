import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { encode } from 'uqr';
import type { Publication } from '../publication.ts';
import { CopyButton } from './copy-button.tsx';
import { Problem } from './layout.tsx';

function QrCode({ text }: { text: string }): JSX.Element {
  const { size, path } = useMemo(() => {
    const { data, size } = encode(text, { border: 2 });
    return {
      size,
      path: data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : ''))).join(''),
    };
  }, [text]);
  return (
    <svg class="qr" viewBox={`0 0 ${size} ${size}`} role="img" aria-label="QR code of the link">
      <path d={path} />
    </svg>
  );
}

export function PublishedUrl({ publication, path = '' }: { publication: Publication; path?: string }): JSX.Element {
  const { app, problem, stop } = publication;
  if (!app) return <Problem>{problem}</Problem>;
  const url = app.url + path;
  const isLocal = new URL(url).hostname.endsWith('.localhost');
  return (
    <div class="published">
      <div>
        <a href={url} target="_blank" rel="noreferrer">
          {url}
        </a>
        <p class="hint">
          {app.state === 'online' ? 'Live while this tab stays open.' : 'Reconnecting…'}
          {isLocal && ' A localhost link works only on this machine.'}
        </p>
        <div class="row">
          <CopyButton text={() => url} label="Copy link" />
          <button type="button" onClick={stop}>
            Stop
          </button>
        </div>
      </div>
      <QrCode text={url} />
    </div>
  );
}
