import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { Card, Empty, Field, onFields, Problem } from '../parts/layout.tsx';
import { Protection } from '../parts/protection.tsx';
import { PublishedUrl } from '../parts/published-url.tsx';
import { type ReplayTarget, usePublication } from '../publication.ts';
import { canReturn, publishedAs, withPassword } from '../published.ts';
import { useRedraw } from '../redraw.ts';
import type { Draft } from './drafts.ts';
import { Editor } from './editor.tsx';
import { Runner } from './runner.ts';
import { Secrets } from './secrets.tsx';
import { TestRequest } from './test-request.tsx';

interface Props {
  accessKey: string | undefined;
  draft: Draft;
  /** One that is not shown goes on serving. */
  isShown: boolean;
  actions: ComponentChildren;
  onChange(change: Partial<Draft>): void;
  onPublished(target: ReplayTarget | undefined): void;
}

type Version = Pick<Draft, 'code' | 'secrets'>;

export function HandlerView({ accessKey, draft, isShown, actions, onChange, onPublished }: Props): JSX.Element | null {
  const { id, code, name, secrets, live } = draft;
  const publication = usePublication(accessKey, withPassword(id, live?.protect));
  const { app, handler, appliedProtect, isStarting } = publication;
  const redraw = useRedraw(50);
  const runner = useMemo(() => new Runner(id, redraw), []);
  const [running, setRunning] = useState<Version>();
  const returned = useRef<Promise<unknown>>(undefined);
  // Requests that have waited out a reload arrive with the name, before the code has loaded.
  handler.current = async (request, info) => {
    await returned.current;
    return runner.fetch(request, info);
  };

  async function run(version: Version): Promise<boolean> {
    const hasLoaded = await runner.load(version.code, version.secrets);
    if (hasLoaded) setRunning(version);
    return hasLoaded;
  }
  async function publish(): Promise<void> {
    if (await run({ code, secrets })) await publication.start(name || live?.name);
  }
  function stop(): void {
    runner.stop();
    setRunning(undefined);
    publication.stop();
    onChange({ live: undefined });
  }

  useLayoutEffect(() => {
    // The name comes first, so that a second tab runs nothing.
    if (canReturn(id, live, accessKey))
      returned.current = publication
        .start(live.name, { ifTaken: 'fail' })
        .then((hasStarted) => hasStarted && run({ code: live.code, secrets }));
    return () => {
      runner.stop();
      onPublished(undefined);
    };
  }, []);
  // Saved as it is drawn, so that a reload finds whatever the page has shown.
  useLayoutEffect(() => {
    if (app && running)
      onChange({ live: { ...publishedAs(id, app.name, accessKey, appliedProtect), code: running.code } });
  }, [app, app?.name, running]);
  useEffect(() => onPublished(app && publication), [app, app?.state, draft.title]);
  // It could not be published, or was ended from outside.
  useEffect(() => void (publication.problem && !publication.canRestart && runner.stop()), [publication.problem]);
  if (!isShown) return null;

  const { error, log } = runner;
  const isEdited = code !== running?.code || JSON.stringify(secrets) !== JSON.stringify(running.secrets);
  return (
    <div class="columns">
      <div class="stack">
        <Card title="Handler" actions={actions}>
          <Editor
            code={code}
            error={error}
            onChange={(next) => next !== code && onChange({ code: next })}
            onSubmit={publish}
          />
          <Problem>{error && `${error.line ? `Line ${error.line}: ` : ''}${error.message}`}</Problem>
          <form class="row" onSubmit={onFields(publish)}>
            {app ? (
              <p class="hint grow">
                {isEdited ? 'Your edits are not live yet. Ctrl+Enter applies them.' : 'This code is live.'}
              </p>
            ) : (
              <Field label="Name (optional)">
                <input
                  value={name}
                  onInput={(event) => onChange({ name: event.currentTarget.value })}
                  placeholder={live?.name ?? 'my-app'}
                  autocapitalize="off"
                />
              </Field>
            )}
            <button type="submit" class={app && !isEdited ? '' : 'primary'} disabled={isStarting}>
              {app ? 'Apply' : 'Publish'}
            </button>
          </form>
        </Card>
        <Secrets secrets={secrets} onChange={(next) => onChange({ secrets: next })} />
      </div>
      <div class="stack">
        <Card title="Link">
          <PublishedUrl publication={{ ...publication, stop }} />
          {!app && (
            <Empty>Publish the handler, and it gets a link that anyone who can reach the gateway can open.</Empty>
          )}
        </Card>
        {log.length > 0 && (
          <Card title="Log, newest first">
            {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls */}
            <ol class="log" tabIndex={0}>
              {log.map((line) => (
                <li key={line.id} data-level={line.level}>
                  {line.text}
                </li>
              ))}
            </ol>
          </Card>
        )}
        <TestRequest publication={publication} />
        <Protection publication={publication} />
      </div>
    </div>
  );
}
