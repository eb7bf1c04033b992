import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { Card, Field, Problem } from '../parts/layout.tsx';
import { ProtectionFields, protectOf } from '../parts/protection.tsx';
import { Chooser } from './chooser.tsx';
import { canPickFolder, pickFolder } from './handles.ts';
import type { SavedShare } from './saved-shares.ts';
import type { Selection } from './selection.ts';

export function NewShare({ onShare }: { onShare(share: SavedShare): void }): JSX.Element {
  const form = useRef<HTMLFormElement>(null);
  const [uploadsTo, setUploadsTo] = useState<SavedShare['uploadsTo']>();
  const [problem, setProblem] = useState<string>();

  function share(selection: Selection): void {
    const fields = Object.fromEntries(new FormData(form.current ?? undefined)) as Record<string, string>;
    const endsAt = fields.end ? Date.parse(fields.end) : undefined;
    if (endsAt !== undefined && endsAt <= Date.now()) setProblem('That end has passed. Choose a later one, or none.');
    else {
      const title = fields.title?.trim() || selection.title;
      onShare({
        version: 1,
        id: Date.now(),
        title,
        name: fields.name?.trim() || undefined,
        endsAt,
        protect: protectOf(fields),
        uploadsTo,
        selection,
      });
      setProblem(undefined);
      // The other terms stay, so that a second share is not open by a slip.
      for (const field of form.current?.querySelectorAll<HTMLInputElement>('[name=title], [name=name]') ?? [])
        field.value = '';
    }
  }
  async function chooseUploads(where: string): Promise<void> {
    setUploadsTo(where ? 'browser' : undefined);
    if (where === 'folder') setUploadsTo((await pickFolder('readwrite')) ?? 'browser');
  }

  return (
    <Card title="New share">
      <Chooser
        heading="Drop files or a folder here"
        hint="Nothing is uploaded. Visitors get them straight from this tab, on the terms below."
        verb="Choose"
        onChoose={share}
      />
      <Problem>{problem}</Problem>
      <form ref={form} class="stack" onSubmit={(event) => event.preventDefault()}>
        <div class="row">
          <Field label="Title (optional)">
            <input name="title" placeholder="Holiday photos" maxLength={100} />
          </Field>
          <Field label="Name in the link (optional)">
            <input name="name" placeholder="holiday" autocapitalize="off" />
          </Field>
        </div>
        <Field label="Ends (optional)">
          <input name="end" type="datetime-local" />
        </Field>
        <Field label="Visitors may send files back, up to 2 GB">
          <select
            value={typeof uploadsTo === 'object' ? 'folder' : (uploadsTo ?? '')}
            onChange={({ currentTarget }) => chooseUploads(currentTarget.value)}
          >
            <option value="">No</option>
            <option value="browser">Yes, into this browser</option>
            {canPickFolder() && (
              <option value="folder">Yes, into {typeof uploadsTo === 'object' ? uploadsTo.name : 'a folder…'}</option>
            )}
          </select>
        </Field>
        <ProtectionFields />
      </form>
    </Card>
  );
}
