// The playground's handlers as the browser keeps them: each under its own name, so that two tabs do not overwrite each other's.
import type { Published } from '../published.ts';
import { readSaved, readVersioned, savedNames, saveVersioned } from '../saved.ts';
import { EXAMPLES } from './examples.ts';

export interface Draft {
  id: string;
  title: string;
  code: string;
  /** The one that it asks for. */
  name: string;
  secrets: Record<string, string>;
  /** While it is published. `code` is what runs, which later edits do not change. */
  live?: Published & { code: string };
}

const PREFIX = 'handler.';

export const saveDraft = (draft: Draft): void => saveVersioned(PREFIX + draft.id, draft);
export const deleteDraft = ({ id }: Draft): void => saveVersioned(PREFIX + id, undefined);

export const newDraft = (title: string, code: string): Draft => ({
  id: `${Date.now()}`,
  title,
  code,
  name: '',
  secrets: {},
});

/** The oldest first. Without any, it is the one draft that release 1.0.0 kept, or the first example. */
export function savedDrafts(): Draft[] {
  const drafts = savedNames()
    .filter((name) => name.startsWith(PREFIX))
    .sort()
    .flatMap((name) => readVersioned<Draft>(name) ?? []);
  const first = {
    ...newDraft('My handler', readSaved('draft') ?? EXAMPLES.Hello),
    id: '0',
    name: readSaved('name') ?? '',
  };
  return drafts.length > 0 ? drafts : [first];
}
