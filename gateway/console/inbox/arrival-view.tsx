import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { counted, formatBytes, messageOf } from '../../../client-lib/shared/text.ts';
import type { KeptDetail } from '../../base/admin-api.ts';
import { fromBase64 } from '../format.ts';
import { useLoaded } from '../loaded.ts';
import { CopyButton } from '../parts/copy-button.tsx';
import { Card, Problem } from '../parts/layout.tsx';
import { Message, OutcomeView } from '../parts/message.tsx';
import type { ReplayTarget } from '../publication.ts';
import { deliver, type Outcome } from '../recorded-request.ts';
import { asCurl } from './curl.ts';
import { EditForm } from './edit-form.tsx';
import type { Edit, History } from './history.ts';

interface Props {
  history: History;
  id: string;
  /** The apps of this tab that it can be replayed to, by their title. */
  others: Record<string, ReplayTarget>;
  /** The history has changed, and this request is now the one to show. */
  onChange(id: string | undefined): void;
}

function Answer({ detail: { state, attempts, response, error } }: { detail: KeptDetail }): JSX.Element | null {
  const body = useMemo(() => fromBase64(response?.bodyBase64 ?? ''), [response?.bodyBase64]);
  if (state === 'delivered' && !response) return null;
  const outcome = response && { ...response, status: `${response.status}`, isFailure: response.status >= 400, body };
  return (
    <Card title="The app's answer">
      {state === 'owed' && <p class="hint">It is kept until the app takes it.</p>}
      {attempts > 1 && <p class="hint">The last of {counted(attempts, 'attempt')}.</p>}
      <Problem>{error}</Problem>
      <OutcomeView outcome={outcome} />
      {response && response.bodyBytes > body.length && (
        <p class="hint">This is the start of {formatBytes(response.bodyBytes)}.</p>
      )}
    </Card>
  );
}

export function ArrivalView({ history, id, others, onChange }: Props): JSX.Element {
  const [outcome, setOutcome] = useState<Outcome>();
  const [isEditing, setEditing] = useState(false);
  const [problem, setProblem] = useState<string>();
  const { value: detail } = useLoaded(() => history.detail(id), [], 1000);
  const { value: body, problem: bodyProblem } = useLoaded(() => history.body(id), []);
  if (!detail || !body) return <Problem>{bodyProblem}</Problem>;

  const request = { ...detail, rawHeaders: detail.headers, body };
  const change = (act: () => Promise<string | undefined>): Promise<void> =>
    act().then(onChange, (error: unknown) => setProblem(messageOf(error)));
  const replay = (read: () => Edit): Promise<void> => change(async () => (await history.replay?.(id, read()))?.id);
  const replays = Object.entries(others).flatMap(([name, { app, handler }]) =>
    app && (history.replay || !detail.error) ? (
      <button key={name} type="button" onClick={() => deliver(request, handler.current, app.url, setOutcome)}>
        Replay to {name}
      </button>
    ) : (
      []
    ),
  );
  return (
    <>
      <Card title="Request">
        <p class="request-line">
          <b>{detail.method}</b> {detail.target}
        </p>
        <p class="hint">
          From {detail.address} on {new Date(detail.receivedAt).toLocaleString()}, over HTTP/{detail.httpVersion}
          {detail.replayOf && '. This is a copy that was sent again'}
        </p>
        <div class="row">
          {history.replay && (
            <>
              <button type="button" class="primary" onClick={() => replay(() => ({}))}>
                Send again
              </button>
              <button type="button" aria-expanded={isEditing} onClick={() => setEditing(!isEditing)}>
                Edit
              </button>
            </>
          )}
          <CopyButton text={() => asCurl(request, history.url)} label="Copy as curl" />
          {replays}
          <button type="button" onClick={() => change(() => history.remove(id).then(() => undefined))}>
            Delete
          </button>
          {!history.replay && replays.length === 0 && <p class="hint">Publish the playground to replay this there.</p>}
        </div>
        <Problem>{problem}</Problem>
        {isEditing ? <EditForm request={request} onSend={replay} /> : <Message headers={detail.headers} body={body} />}
        <OutcomeView outcome={outcome} />
      </Card>
      <Answer detail={detail} />
    </>
  );
}
