import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Card, Field, onFields, Problem } from '../parts/layout.tsx';
import { Protection } from '../parts/protection.tsx';
import { PublishedUrl } from '../parts/published-url.tsx';
import type { Publication } from '../publication.ts';
import { readSaved, save } from '../saved.ts';
import { type CodeError, compile, describeError } from './compile.ts';
import { Editor } from './editor.tsx';
import { EXAMPLES } from './examples.ts';
import { TestRequest } from './test-request.tsx';

export function Playground({ publication }: { publication: Publication }): JSX.Element {
  const { app, handler } = publication;
  const [code, setCode] = useState(() => readSaved('draft') ?? EXAMPLES.Hello);
  const [name, setName] = useState(() => readSaved('name') ?? '');
  const [liveCode, setLiveCode] = useState<string>();
  const [error, setError] = useState<CodeError>();
  const isEdited = code !== liveCode;

  // Not every failure passes through the handler's own promise: a socket's listener or a stream can throw too.
  useEffect(
    () => app?.addEventListener('error', ({ error: { cause } }) => cause && setError(describeError(cause))),
    [app],
  );

  function edit(next: string): void {
    save('draft', next);
    setCode(next);
  }

  /** Code that does not load leaves the running handler as it is. */
  async function publish(): Promise<void> {
    const compiled = await compile(code);
    setError(typeof compiled === 'function' ? undefined : compiled);
    if (typeof compiled !== 'function') return;
    handler.current = async (request, info) => {
      try {
        const response = await compiled(request, info);
        if (!(response instanceof Response)) throw new TypeError('The handler must return a Response.');
        return response;
      } catch (thrown) {
        setError(describeError(thrown));
        throw thrown;
      }
    };
    setLiveCode(code);
    save('name', name);
    await publication.start(name);
  }

  const examples = (
    <select
      aria-label="Load an example"
      value=""
      onChange={(event) => edit(EXAMPLES[event.currentTarget.value as keyof typeof EXAMPLES])}
    >
      <option value="" disabled>
        Load an example…
      </option>
      {Object.keys(EXAMPLES).map((title) => (
        <option key={title}>{title}</option>
      ))}
    </select>
  );

  return (
    <div class="columns">
      <Card title="Handler" actions={examples}>
        <Editor code={code} error={error} onChange={edit} onSubmit={publish} />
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
                onInput={(event) => setName(event.currentTarget.value)}
                placeholder="my-app"
                autocapitalize="off"
              />
            </Field>
          )}
          <button type="submit" class={app && !isEdited ? '' : 'primary'} disabled={publication.isStarting}>
            {app ? 'Apply' : 'Publish'}
          </button>
        </form>
      </Card>
      <div class="stack">
        <Card title="Link">
          <PublishedUrl publication={publication} />
          {!app && (
            <p class="empty">Publish the handler, and it gets a link that anyone who can reach the gateway can open.</p>
          )}
        </Card>
        <Protection publication={publication} />
        <TestRequest publication={publication} />
      </div>
    </div>
  );
}
