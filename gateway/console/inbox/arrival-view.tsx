import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { BodyRefusal } from '../../../client-lib/shared/body-budget.ts';
import { formatBytes } from '../../../client-lib/shared/text.ts';
import { CopyButton } from '../parts/copy-button.tsx';
import { Card, Problem } from '../parts/layout.tsx';
import { Body, HeaderList, OutcomeView } from '../parts/message.tsx';
import type { Publication } from '../publication.ts';
import { deliver, type Outcome } from '../recorded-request.ts';
import { asCurl } from './curl.ts';
import { type Arrival, MAX_BODY_BYTES } from './recorder.ts';

const REFUSALS: Record<BodyRefusal, string> = {
  'body-too-large': `Its body was refused. One may have up to ${formatBytes(MAX_BODY_BYTES)}.`,
  'tab-busy': 'Its body was refused, because too much was arriving at once. The sender was told to try again.',
};

interface Props {
  arrival: Arrival;
  inboxUrl: string;
  /** The apps that it can be replayed to, by their part's name. */
  others: Record<string, Publication>;
}

export function ArrivalView({ arrival, inboxUrl, others }: Props): JSX.Element {
  const [outcome, setOutcome] = useState<Outcome>();
  const replays = Object.entries(others).flatMap(([name, { app, handler }]) =>
    app && !arrival.refusal ? (
      <button key={name} type="button" onClick={() => deliver(arrival, handler.current, app.url, setOutcome)}>
        Replay to {name}
      </button>
    ) : (
      []
    ),
  );
  return (
    <Card title="Request">
      <p class="request-line">
        <b>{arrival.method}</b> {arrival.target}
      </p>
      <p class="hint">
        From {arrival.address} at {arrival.time.toLocaleTimeString()}, over HTTP/{arrival.httpVersion}
      </p>
      <HeaderList headers={arrival.rawHeaders} />
      <Body bytes={arrival.body} />
      <Problem>{arrival.refusal && REFUSALS[arrival.refusal]}</Problem>
      <div class="row">
        <CopyButton text={() => asCurl(arrival, inboxUrl)} label="Copy as curl" />
        {replays.length > 0 ? replays : <p class="hint">Publish the playground to replay this there.</p>}
      </div>
      <OutcomeView outcome={outcome} />
    </Card>
  );
}
