import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { Card, Empty, Field, onFields } from '../parts/layout.tsx';
import { PublishedUrl } from '../parts/published-url.tsx';
import type { Publication } from '../publication.ts';
import { readSaved, save } from '../saved.ts';
import { ArrivalView } from './arrival-view.tsx';
import { type Arrival, MAX_KEPT, type Reply, recorder, withArrival } from './recorder.ts';

const FIRST_REPLY: Reply = { status: 200, type: 'application/json', body: '{ "ok": true }' };

/** Each valid change applies at once. */
function ReplyForm({ onChange }: { onChange(reply: Reply): void }): JSX.Element {
  const apply = onFields(
    ({ status, type = '', body = '' }, form) =>
      form.checkValidity() && onChange({ status: Number(status), type, body }),
  );
  return (
    <Card title="Reply">
      <form class="stack" onInput={apply} onSubmit={apply}>
        <div class="row">
          <div class="short">
            <Field label="Status, 200–599">
              <input name="status" type="number" required min={200} max={599} defaultValue={FIRST_REPLY.status} />
            </Field>
          </div>
          <Field label="Content type">
            <input name="type" pattern="[ -~]*" defaultValue={FIRST_REPLY.type} spellcheck={false} />
          </Field>
        </div>
        <Field label="Body">
          <textarea name="body" rows={2} defaultValue={FIRST_REPLY.body} spellcheck={false} />
        </Field>
      </form>
    </Card>
  );
}

export function Inbox({
  publication,
  others,
}: {
  publication: Publication;
  others: Record<string, Publication>;
}): JSX.Element {
  const { app } = publication;
  const [history, setHistory] = useState<Arrival[]>([]);
  const [chosen, setChosen] = useState<Arrival>();
  const [reply, setReply] = useState(FIRST_REPLY);
  const lastUrl = useRef('');
  lastUrl.current = app?.url ?? lastUrl.current;
  publication.handler.current = recorder(reply, (arrival) => setHistory((before) => withArrival(before, arrival)));
  const shown = chosen ?? history[0];

  function open({ name }: Record<string, string>): void {
    save('inbox', name);
    void publication.start(name);
  }
  function clear(): void {
    setHistory([]);
    setChosen(undefined);
  }

  return (
    <div class="columns reversed">
      <div class="stack">
        <Card title="Webhook URL">
          <PublishedUrl publication={publication} />
          {!app && (
            <form class="row" onSubmit={onFields(open)}>
              <Field label="Name (optional)">
                <input name="name" defaultValue={readSaved('inbox')} placeholder="my-hooks" autocapitalize="off" />
              </Field>
              <button type="submit" class="primary" disabled={publication.isStarting}>
                Open inbox
              </button>
            </form>
          )}
        </Card>
        <ReplyForm onChange={setReply} />
      </div>
      <div class="stack">
        <Card
          title="Received"
          actions={
            history.length > 0 && (
              <button type="button" class="quiet" onClick={clear}>
                Clear
              </button>
            )
          }
        >
          {history.length === 0 && (
            <Empty>
              {app
                ? 'Nothing yet. Try: '
                : `Open the inbox, and point a webhook at it. The last ${MAX_KEPT} requests are kept in this tab.`}
              {app && <code>curl -d hello {app.url}</code>}
            </Empty>
          )}
          <ul class="arrivals">
            {history.map((arrival) => (
              <li key={arrival.id}>
                <button type="button" aria-current={arrival === shown} onClick={() => setChosen(arrival)}>
                  <b>{arrival.method}</b>
                  <span class="name">{arrival.target}</span>
                  <time>{arrival.time.toLocaleTimeString()}</time>
                </button>
              </li>
            ))}
          </ul>
        </Card>
        {shown && <ArrivalView key={shown.id} arrival={shown} inboxUrl={lastUrl.current} others={others} />}
      </div>
    </div>
  );
}
