// Shows the parts of an HTTP message. All of it is text to the page, whoever sent it.

import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatBytes } from '../../../client-lib/shared/text.ts';
import { indentJson, textOf } from '../format.ts';
import type { Outcome } from '../recorded-request.ts';

const MAX_SHOWN_CHARACTERS = 200_000;

export function HeaderList({ headers }: { headers: [string, string][] }): JSX.Element {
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

function download(bytes: Uint8Array<ArrayBuffer>): void {
  // With its own type, a body that is HTML could be opened as a page of the console's origin.
  const href = URL.createObjectURL(new Blob([bytes], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: 'body.bin' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

export function Body({ bytes }: { bytes: Uint8Array<ArrayBuffer> }): JSX.Element | null {
  const text = useMemo(() => {
    const plain = textOf(bytes);
    return plain && plain.length <= MAX_SHOWN_CHARACTERS ? (indentJson(plain) ?? plain) : undefined;
  }, [bytes]);
  if (bytes.length === 0) return null;
  if (text !== undefined) return <pre>{text}</pre>;
  return (
    <div class="row">
      <p class="hint">{formatBytes(bytes.length)}, binary or too long to show.</p>
      <button type="button" onClick={() => download(bytes)}>
        Download
      </button>
    </div>
  );
}

export function OutcomeView({ outcome }: { outcome: Outcome | undefined }): JSX.Element {
  return (
    <div class="outcome" aria-live="polite">
      {outcome && (
        <>
          <p class={`badge ${outcome.isFailure ? 'bad' : 'good'}`}>{outcome.status}</p>
          <HeaderList headers={outcome.headers} />
          <Body bytes={outcome.body} />
        </>
      )}
    </div>
  );
}
