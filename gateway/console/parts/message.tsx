// Shows the parts of an HTTP message. All of it is text to the page, whoever sent it.

import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { formatBytes } from '../../../client-lib/shared/text.ts';
import { download } from '../download.ts';
import { indentJson } from '../format.ts';
import { useLoaded } from '../loaded.ts';
import { type Piece, readableBody } from '../readable-body.ts';
import type { Outcome } from '../recorded-request.ts';

const FIRST_SHOWN_CHARACTERS = 200_000;

function HeaderList({ headers }: { headers: [string, string][] }): JSX.Element {
  return (
    <dl class="headers">
      {headers.map(([name, value], index) => (
        <div key={index}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

function PieceView({ piece: { label, text, bytes } }: { piece: Piece }): JSX.Element {
  const [length, setLength] = useState(FIRST_SHOWN_CHARACTERS);
  const shown = useMemo(() => text && (indentJson(text, length) ?? text.slice(0, length)), [text, length]);
  const hasMore = text !== undefined && text.length > length;
  return (
    <>
      {label !== undefined && <p class="hint">{label}</p>}
      {shown !== undefined && <pre>{shown}</pre>}
      {(hasMore || text === undefined) && (
        <div class="row">
          <p class="hint">
            {formatBytes(bytes.length)}, {hasMore ? 'of which this is the start' : 'binary'}.
          </p>
          {hasMore && (
            <button type="button" onClick={() => setLength(length * 4)}>
              Show more
            </button>
          )}
          <button type="button" onClick={() => download(bytes, 'body.bin')}>
            Download
          </button>
        </div>
      )}
    </>
  );
}

export function Message({ headers, body }: Pick<Outcome, 'headers' | 'body'>): JSX.Element {
  const { value: pieces = [] } = useLoaded(async () => (body.length > 0 ? readableBody(body, headers) : []), [body]);
  return (
    <>
      <HeaderList headers={headers} />
      {pieces.map((piece, index) => (
        <PieceView key={index} piece={piece} />
      ))}
    </>
  );
}

export function OutcomeView({ outcome }: { outcome: Outcome | undefined }): JSX.Element {
  return (
    <div class="outcome" aria-live="polite">
      {outcome && (
        <>
          <p class={`badge ${outcome.isFailure ? 'bad' : 'good'}`}>{outcome.status}</p>
          <Message {...outcome} />
        </>
      )}
    </div>
  );
}
