import type { JSX } from 'preact';
import type { Diagnosis } from '../../base/admin-api.ts';
import { CopyButton } from '../parts/copy-button.tsx';
import { Card, Empty, Problem } from '../parts/layout.tsx';
import { useAdminResource } from './admin-resource.ts';

const TONES = { pass: 'good', fail: 'bad', unknown: 'warn', off: '' };

export function Checks({ accessKey }: { accessKey: string | undefined }): JSX.Element {
  const { value: diagnosis, problem, isLoading, reload } = useAdminResource<Diagnosis>(accessKey, 'doctor');
  const records = diagnosis?.records.join('\n');
  const again = (
    <button type="button" class="quiet" disabled={isLoading} onClick={reload}>
      {isLoading ? 'Checking…' : 'Check again'}
    </button>
  );
  return (
    <>
      <Card title="From a visitor to a tab" actions={again}>
        <Problem>{problem}</Problem>
        {!diagnosis && !problem && <Empty>Each link is being checked. That takes a few seconds.</Empty>}
        <ul class="items checks">
          {diagnosis?.checks.map(({ name, status, detail, advice }) => (
            <li key={name}>
              <span class={`badge ${TONES[status]}`}>{status}</span>
              <div class="grow">
                <b>{name}</b> {detail}
                {advice && <p class="hint">{advice}</p>}
              </div>
            </li>
          ))}
        </ul>
      </Card>
      {records && (
        <Card title="DNS records to add at your registrar" actions={<CopyButton text={() => records} />}>
          <pre>{records}</pre>
        </Card>
      )}
    </>
  );
}
