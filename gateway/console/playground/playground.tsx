import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { namesLike } from '../../../client-lib/shared/text.ts';
import { Field } from '../parts/layout.tsx';
import type { ReplayTarget } from '../publication.ts';
import { readSaved, save } from '../saved.ts';
import { type Draft, deleteDraft, newDraft, saveDraft, savedDrafts } from './drafts.ts';
import { EXAMPLES } from './examples.ts';
import { deleteStore } from './handler-store.ts';
import { HandlerView } from './handler-view.tsx';
import { NO_SUBTLE } from './subtle.ts';

interface Props {
  accessKey: string | undefined;
  secureUrl: string | undefined;
  /** Hears which handlers have an app, by their titles. */
  onPublished(targets: Record<string, ReplayTarget>): void;
}

export function Playground({ accessKey, secureUrl, onPublished }: Props): JSX.Element {
  const [drafts, setDrafts] = useState(savedDrafts);
  const [shownId, setShownId] = useState(() => readSaved('shown-handler'));
  const published = useRef(new Map<string, [string, ReplayTarget]>());
  const shown = (drafts.find(({ id }) => id === shownId) ?? drafts[0]) as Draft;
  useEffect(() => {
    const follow = ({ key }: StorageEvent): unknown => key?.includes('.handler.') && setDrafts(savedDrafts());
    addEventListener('storage', follow);
    return () => removeEventListener('storage', follow);
  }, []);

  function show(id: string): void {
    save('shown-handler', id);
    setShownId(id);
  }
  function change(id: string, news: Partial<Draft>): void {
    setDrafts((all) =>
      all.map((draft) => {
        if (draft.id !== id) return draft;
        saveDraft({ ...draft, ...news });
        return { ...draft, ...news };
      }),
    );
  }
  /** The Inbox tells handlers apart by their titles. */
  function freeTitle(wanted: string): string {
    const titles = namesLike(wanted);
    let title = titles.next().value;
    while (drafts.some((draft) => draft.title === title)) title = titles.next().value;
    return title;
  }
  function rename(): void {
    const wanted = prompt('Its title', shown.title)?.trim().slice(0, 60);
    if (wanted && wanted !== shown.title) change(shown.id, { title: freeTitle(wanted) });
  }
  function add(title: string, code: string): void {
    const draft = newDraft(freeTitle(title), code);
    for (const one of [shown, draft]) saveDraft(one);
    setDrafts([...drafts, draft]);
    show(draft.id);
  }
  /** It takes the place only of another example. */
  function loadExample(title: keyof typeof EXAMPLES): void {
    if (Object.values(EXAMPLES).includes(shown.code)) change(shown.id, { code: EXAMPLES[title] });
    else add(title, EXAMPLES[title]);
  }
  function remove(): void {
    if (!confirm(`Delete "${shown.title}", with its secrets and its store?`)) return;
    deleteDraft(shown);
    void deleteStore(shown.id);
    setDrafts(drafts.filter((draft) => draft !== shown));
  }
  function notePublished({ id, title }: Draft, target: ReplayTarget | undefined): void {
    if (target) published.current.set(id, [title, target]);
    else published.current.delete(id);
    onPublished(Object.fromEntries(published.current.values()));
  }

  const examples = (
    <select
      aria-label="Load an example"
      value=""
      onChange={({ currentTarget }) => loadExample(currentTarget.value as keyof typeof EXAMPLES)}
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
    <div class="stack">
      <div class="row">
        <Field label="Your handlers">
          <select value={shown.id} onChange={({ currentTarget }) => show(currentTarget.value)}>
            {drafts.map(({ id, title }) => (
              <option key={id} value={id}>
                {published.current.has(id) ? `${title} (live)` : title}
              </option>
            ))}
          </select>
        </Field>
        <button type="button" onClick={() => add('My handler', EXAMPLES.Hello)}>
          New
        </button>
        <button type="button" onClick={rename}>
          Rename
        </button>
        <button type="button" disabled={drafts.length === 1} onClick={remove}>
          Delete
        </button>
      </div>
      {!isSecureContext && (
        <p class="hint">
          {NO_SUBTLE} {secureUrl && <a href={secureUrl}>Open it over HTTPS, where it has other drafts.</a>}
        </p>
      )}
      {drafts.map((draft) => (
        <HandlerView
          key={draft.id}
          accessKey={accessKey}
          draft={draft}
          isShown={draft === shown}
          actions={examples}
          onChange={(news) => change(draft.id, news)}
          onPublished={(target) => notePublished(draft, target)}
        />
      ))}
    </div>
  );
}
