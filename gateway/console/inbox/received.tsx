import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { KeptName } from '../../base/admin-api.ts';
import { callApi } from '../api.ts';
import { useLoaded } from '../loaded.ts';
import { Field, Problem } from '../parts/layout.tsx';
import type { ReplayTarget } from '../publication.ts';
import type { History } from './history.ts';
import { HistoryView } from './history-view.tsx';
import { keptHistory } from './kept-history.ts';
import { MAX_RECORDED, tabHistory } from './tab-history.ts';

interface Props {
  accessKey: string | undefined;
  /** The name whose history to show until another is chosen. */
  name: string | undefined;
  isLinked: boolean;
  /** Of the Inbox, while it is open and records in this tab. */
  recordingUrl: string | undefined;
  others: Record<string, ReplayTarget>;
}

/** Offers the history of each name that the key has kept, and the tab's own. */
export function Received({ accessKey, name, isLinked, recordingUrl, others }: Props): JSX.Element | null {
  const [chosen, setChosen] = useState<string>();
  const { value: names, problem } = useLoaded(() => callApi<KeptName[]>(accessKey, 'GET', 'kept'), [], 2000);
  if (!names && !problem) return null;
  const kept = (names ?? []).map((one) => keptHistory(accessKey, one));
  const histories: History[] = recordingUrl || !tabHistory.isEmpty || kept.length === 0 ? [tabHistory, ...kept] : kept;
  const named = kept.findLast(({ id }) => id.startsWith(`${name}.`));
  const history = histories.find(({ id }) => id === chosen) ?? named ?? histories[0] ?? tabHistory;
  const url = history === tabHistory ? recordingUrl : history.url;

  const chooser = (
    <>
      <Problem>{isLinked && names && !named && `Nothing is kept under "${name}" for this key.`}</Problem>
      {kept.length > 0 && (
        <Field label="Requests to">
          <select value={history.id} onChange={({ currentTarget }) => setChosen(currentTarget.value)}>
            {histories.map(({ id, label }) => (
              <option key={id} value={id}>
                {label}
              </option>
            ))}
          </select>
        </Field>
      )}
      {recordingUrl && history === tabHistory && (
        <p class="hint">
          The gateway keeps requests only for a name that your key has reserved. This browser records the last{' '}
          {MAX_RECORDED}, while this tab is open.
        </p>
      )}
    </>
  );
  const emptyHint = url ? (
    <>
      Nothing yet. Try: <code>curl -d hello {url}</code>
    </>
  ) : (
    'Open the inbox, and point a webhook at it.'
  );
  return <HistoryView key={history.id} history={history} others={others} chooser={chooser} emptyHint={emptyHint} />;
}
