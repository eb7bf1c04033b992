import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Diagnosis } from '../../base/admin-api.ts';
import { CopyButton } from '../parts/copy-button.tsx';
import { Card, Empty, Problem } from '../parts/layout.tsx';
import { useAdminResource } from './admin-resource.ts';
import { NextStep } from './next-step.tsx';

const RECHECK_MS = 3000;
const TONES = { pass: 'good', fail: 'bad', unknown: 'warn', off: '' };

/** The check of a custom domain is named after it, and keeps its spelling. */
const labelOf = (name: string): string => (name.includes('.') ? name : name.charAt(0).toUpperCase() + name.slice(1));

export function Checks({ accessKey }: { accessKey: string | undefined }): JSX.Element {
  const { value: diagnosis, problem, isLoading, reload } = useAdminResource<Diagnosis>(accessKey, 'doctor');
  const isUnfinished = diagnosis?.checks.some(
    ({ name, status }) => status === 'fail' || (name === 'outside' && status === 'unknown'),
  );
  // The owner is at the router or the phone meanwhile, and should find the page up to date.
  useEffect(() => {
    const timer = (isUnfinished || problem) && !isLoading ? setTimeout(reload, RECHECK_MS) : undefined;
    return () => clearTimeout(timer);
  }, [isUnfinished, problem, isLoading, reload]);
  const records = diagnosis?.records.join('\n');
  const again = (
    <button type="button" class="quiet" disabled={isLoading} onClick={reload}>
      {isLoading ? 'Checking…' : 'Check again'}
    </button>
  );
  return (
    <>
      {diagnosis && <NextStep diagnosis={diagnosis} />}
      <Card title="From a visitor to a tab" actions={again}>
        <Problem>{problem}</Problem>
        {!diagnosis && !problem && <Empty>Each link is being checked. That takes a few seconds.</Empty>}
        <ul class="items checks">
          {diagnosis?.checks.map(({ name, status, detail, advice }) => (
            <li key={name}>
              <span class={`badge ${TONES[status]}`}>{status}</span>
              <div class="grow">
                <b>{labelOf(name)}</b> {detail}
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
