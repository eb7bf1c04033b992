import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { indentJson, parseHeaders } from '../format.ts';
import { Card, Empty, Field, onFields } from '../parts/layout.tsx';
import { OutcomeView } from '../parts/message.tsx';
import type { Publication } from '../publication.ts';
import { deliver, type Outcome, type RecordedRequest } from '../recorded-request.ts';

export function TestRequest({ publication: { app, handler } }: { publication: Publication }): JSX.Element {
  const [method, setMethod] = useState('GET');
  const [outcome, setOutcome] = useState<Outcome>();
  const latest = useRef<RecordedRequest>(null);

  function send({ path = '', headers = '', body = '' }: Record<string, string>): void {
    if (!app) return;
    const rawHeaders: [string, string][] = [['Host', new URL(app.url).host]];
    try {
      rawHeaders.push(...parseHeaders(headers));
    } catch (error) {
      setOutcome({ status: messageOf(error), isFailure: true, headers: [], body: new Uint8Array() });
      return;
    }
    if (body && !/^ *content-type:/im.test(headers))
      rawHeaders.push(['Content-Type', indentJson(body) ? 'application/json' : 'text/plain; charset=utf-8']);
    const target = path[0] === '/' ? path : `/${path}`;
    const request = {
      method,
      target,
      httpVersion: '1.1',
      address: '127.0.0.1',
      rawHeaders,
      body: new TextEncoder().encode(body),
    };
    latest.current = request;
    void deliver(request, handler.current, app.url, (news) => latest.current === request && setOutcome(news));
  }

  return (
    <Card title="Try it">
      {app ? (
        <>
          <form class="stack" onSubmit={onFields(send)}>
            <div class="row">
              <select aria-label="Method" value={method} onChange={(event) => setMethod(event.currentTarget.value)}>
                {['GET', 'POST', 'PUT', 'PATCH', 'DELETE'].map((choice) => (
                  <option key={choice}>{choice}</option>
                ))}
              </select>
              <input
                class="grow"
                name="path"
                aria-label="Path"
                defaultValue="/"
                autocapitalize="off"
                spellcheck={false}
              />
              <button type="submit">Send</button>
            </div>
            <Field label="Headers, one on each line">
              <textarea name="headers" rows={1} spellcheck={false} />
            </Field>
            {method !== 'GET' && (
              <Field label="Body">
                <textarea name="body" rows={3} spellcheck={false} />
              </Field>
            )}
          </form>
          <OutcomeView outcome={outcome} />
        </>
      ) : (
        <Empty>Once it is published, you can send it a test request here.</Empty>
      )}
    </Card>
  );
}
