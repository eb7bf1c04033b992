import type { JSX } from 'preact';
import type { Diagnosis, Paste } from '../../base/admin-api.ts';
import { CopyButton } from '../parts/copy-button.tsx';
import { Card } from '../parts/layout.tsx';
import { QrCode } from '../parts/qr-code.tsx';

function PasteBlocks({ paste = [] }: { paste: Paste[] | undefined }): JSX.Element {
  return (
    <>
      {paste.map(({ label, lines }) => (
        <div key={label} class="paste">
          <div class="card-head">
            <h3>{label}</h3>
            <CopyButton text={() => lines.join('\n')} />
          </div>
          <pre>{lines.join('\n')}</pre>
        </div>
      ))}
    </>
  );
}

function PhoneCheck({ url, paste }: { url: string; paste: Paste[] | undefined }): JSX.Element {
  return (
    <Card title="Last step: try it from outside">
      <div class="published">
        <div>
          <p>
            Turn Wi-Fi off on a phone, and scan this code. Only a request from outside proves that the internet gets in.
          </p>
          <a href={url} target="_blank" rel="noreferrer">
            {url}
          </a>
          <p class="hint">This page notices when it arrives.</p>
        </div>
        <QrCode text={url} />
      </div>
      {paste && (
        <details>
          <summary>If it does not open, allow the ports in this machine's firewall</summary>
          <PasteBlocks paste={paste} />
        </details>
      )}
    </Card>
  );
}

/** The one thing for the owner to do now, as the doctor says it. */
export function NextStep({ diagnosis: { checks, checkUrl } }: { diagnosis: Diagnosis }): JSX.Element | null {
  const failed = checks.find(({ status }) => status === 'fail');
  const outside = checks.find(({ name }) => name === 'outside');
  if (failed) {
    return (
      <Card title="Next step">
        <p>
          <b>{failed.detail}</b>
        </p>
        <p>{failed.advice}</p>
        <PasteBlocks paste={failed.paste} />
      </Card>
    );
  }
  if (!checkUrl) return null;
  if (outside?.status !== 'pass') return <PhoneCheck url={checkUrl} paste={outside?.paste} />;
  return (
    <Card title="Apps can be reached">
      <p role="status">{outside.detail}</p>
    </Card>
  );
}
