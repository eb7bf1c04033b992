import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../../../client-lib/shared/text.ts';
import type { KeptSummary } from '../../base/admin-api.ts';
import { download } from '../download.ts';
import { useLoaded } from '../loaded.ts';
import { Card, Empty, Field, onFields, Problem } from '../parts/layout.tsx';
import type { ReplayTarget } from '../publication.ts';
import { ArrivalView } from './arrival-view.tsx';
import type { Filter, History } from './history.ts';

const LIST_EVERY_MS = 500;
/** A search has the gateway read many records. */
const SEARCH_EVERY_MS = 5000;
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: 'short', timeStyle: 'medium' });

function Row({
  request: { method, target, event, state, status, receivedAt, replayOf },
}: {
  request: KeptSummary;
}): JSX.Element {
  const tone = state === 'owed' ? 'warn' : state === 'failed' || (status ?? 0) >= 400 ? 'bad' : 'good';
  return (
    <>
      <span class="name">
        <b>{method}</b> {target}
      </span>
      <span class={`badge ${tone}`}>{state === 'delivered' ? status : state}</span>
      <span class="name">{[event, replayOf && 'sent again'].filter(Boolean).join(', ')}</span>
      <time>{DATE.format(receivedAt)}</time>
    </>
  );
}

interface Props {
  history: History;
  others: Record<string, ReplayTarget>;
  /** Chooses among the histories. */
  chooser: ComponentChildren;
  emptyHint: ComponentChildren;
}

export function HistoryView({ history, others, chooser, emptyHint }: Props): JSX.Element {
  const [filter, setFilter] = useState<Filter>({});
  const [chosen, setChosen] = useState<string>();
  const [problem, setProblem] = useState<string>();
  const page = useLoaded(() => history.list(filter), [filter], filter.search ? SEARCH_EVERY_MS : LIST_EVERY_MS);
  const { requests = [], next } = page.value ?? {};
  const shown = chosen ?? requests[0]?.id;
  const isFiltered = Object.values(filter).some(Boolean);

  function show(id: string | undefined, wanted = filter): void {
    setChosen(id);
    setProblem(undefined);
    setFilter({ ...wanted });
  }
  const report = (error: unknown): void => setProblem(messageOf(error));
  const exportAll = (): Promise<void> =>
    history.export(filter).then((lines) => download(lines, 'requests.jsonl'), report);
  function clear(): void {
    if (!confirm(`Delete all ${filter.state ? `${filter.state} requests` : 'requests, also any that are still owed'}?`))
      return;
    history.clear({ state: filter.state }).then(() => show(undefined), report);
  }
  const applyFilter = onFields((fields) => show(undefined, fields));
  const actions = requests.length > 0 && (
    <div class="row">
      <button type="button" class="quiet" onClick={exportAll}>
        Export
      </button>
      <button type="button" class="quiet" disabled={!!filter.search} onClick={clear}>
        Clear
      </button>
    </div>
  );

  return (
    <>
      <Card title="Received" actions={actions}>
        {chooser}
        {(requests.length > 0 || isFiltered) && (
          <form class="row" onInput={applyFilter} onSubmit={applyFilter}>
            <Field label="Search">
              <input name="search" type="search" placeholder="Path, event or status" autocapitalize="off" />
            </Field>
            <div class="short">
              <Field label="State">
                <select name="state">
                  <option value="">any</option>
                  <option>owed</option>
                  <option>delivered</option>
                  <option>failed</option>
                </select>
              </Field>
            </div>
          </form>
        )}
        <Problem>{problem ?? page.problem}</Problem>
        {page.value && requests.length === 0 && <Empty>{isFiltered ? 'None here.' : emptyHint}</Empty>}
        <ul class="arrivals">
          {requests.map((request) => (
            <li key={request.id}>
              <button type="button" aria-current={request.id === shown} onClick={() => setChosen(request.id)}>
                <Row request={request} />
              </button>
            </li>
          ))}
        </ul>
        {(filter.before || next) && (
          <div class="row">
            <button type="button" disabled={!filter.before} onClick={() => show(undefined, { ...filter, before: '' })}>
              Newest
            </button>
            <button type="button" disabled={!next} onClick={() => show(undefined, { ...filter, before: next })}>
              Older
            </button>
          </div>
        )}
      </Card>
      {shown && (
        // A request that is being worked on must not give way to the next that arrives.
        <div class="stack" onFocusIn={() => setChosen(shown)}>
          <ArrivalView key={shown} history={history} id={shown} others={others} onChange={show} />
        </div>
      )}
    </>
  );
}
