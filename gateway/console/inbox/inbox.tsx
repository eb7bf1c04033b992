import type { KeepOptions } from 'browseraccess';
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { oneAtATime } from '../../../client-lib/shared/one-at-a-time.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { callApi } from '../api.ts';
import { useLoaded } from '../loaded.ts';
import { Card, Field, onFields, Problem } from '../parts/layout.tsx';
import { Protection } from '../parts/protection.tsx';
import { PublishedUrl } from '../parts/published-url.tsx';
import type { Publication, ReplayTarget } from '../publication.ts';
import { canReturn, type Published, publishedAs } from '../published.ts';
import { readSaved, readVersioned, save, saveVersioned } from '../saved.ts';
import { Received } from './received.tsx';
import { recorder } from './recorder.ts';
import { ReplyForm, savedReply } from './reply-form.tsx';

interface Props {
  accessKey: string | undefined;
  publication: Publication;
  others: Record<string, ReplayTarget>;
  isShown: boolean;
  /** The name whose history a link asks for. */
  linked: string | undefined;
}

export function Inbox({ accessKey, publication, others, isShown, linked }: Props): JSX.Element {
  const { app, isKept } = publication;
  const [reply, setReply] = useState(savedReply);
  const [problem, setProblem] = useState<string>();
  const keep: KeepOptions = { methods: ['*'], reply };
  publication.handler.current = recorder(reply);

  // The last change must be the last to arrive, above all if it is Stop.
  const [inTurn] = useState(oneAtATime);
  const setKeep = (terms: KeepOptions | false): Promise<void> =>
    inTurn(() => callApi(accessKey, 'PUT', `kept/${app?.name}`, terms));
  // Each reconnect registers the reply that the inbox was opened with.
  const update = useLoaded(async () => isKept && app?.state === 'online' && setKeep(keep), [reply, app?.state]);
  useLayoutEffect(() => {
    if (!app) return;
    // A kept URL is in use beyond this page, so a generated name is offered again too.
    if (isKept) save('inbox', app.name);
    saveVersioned('inbox-open', publishedAs('inbox', app.name, accessKey, publication.appliedProtect));
  }, [app, app?.name]);
  useEffect(() => {
    const published = readVersioned<Published>('inbox-open');
    if (canReturn('inbox', published, accessKey)) void publication.start(published.name, { keep, ifTaken: 'fail' });
  }, []);

  function open({ name }: Record<string, string>): void {
    save('inbox', name);
    void publication.start(name, { keep });
  }
  function stop(): void {
    setProblem(undefined);
    saveVersioned('inbox-open', undefined);
    if (!isKept) publication.stop();
    else
      setKeep(false).then(publication.stop, (error: unknown) =>
        setProblem(`It is still collecting. ${messageOf(error)}`),
      );
  }
  const name = app?.name ?? linked ?? readSaved('inbox');

  return (
    <div class="columns reversed">
      <div class="stack">
        <Card title="Webhook URL">
          <PublishedUrl publication={{ ...publication, stop }} />
          <Problem>{problem}</Problem>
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
        <Protection publication={publication} />
        <ReplyForm refusal={update.problem} onChange={setReply} />
      </div>
      <div class="stack">
        {isShown && (
          <Received
            key={`${name} ${linked}`}
            accessKey={accessKey}
            name={name}
            isLinked={name === linked && linked !== undefined}
            recordingUrl={isKept ? undefined : app?.url}
            others={others}
          />
        )}
      </div>
    </div>
  );
}
