import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { Problem } from '../parts/layout.tsx';
import { canPickFolder, pickFolder } from './handles.ts';
import { droppedSelection, folderSelection, type Selection, selectionOf } from './selection.ts';

function Picker({
  label,
  isFolder,
  onPick,
}: {
  label: string;
  isFolder?: boolean;
  onPick(files: File[]): void;
}): JSX.Element {
  const onChange = ({ currentTarget: input }: { currentTarget: HTMLInputElement }): void => {
    onPick([...(input.files ?? [])]);
    input.value = '';
  };
  return (
    <label class="button">
      {label}
      <input class="unseen" type="file" multiple onChange={onChange} {...(isFolder && { webkitdirectory: true })} />
    </label>
  );
}

interface Props {
  heading: string;
  hint: string;
  /** The buttons' first word. */
  verb: string;
  onChoose(selection: Selection): void;
}

export function Chooser({ heading, hint, verb, onChoose }: Props): JSX.Element {
  const [isOver, setOver] = useState(false);
  const [problem, setProblem] = useState<string>();
  function choose(selection: Selection | undefined): void {
    setProblem(selection ? undefined : 'There are no files in that.');
    if (selection) onChoose(selection);
  }
  function onDrag(event: DragEvent): void {
    event.preventDefault();
    setOver(event.type === 'dragover');
    if (event.type !== 'drop' || !event.dataTransfer) return;
    droppedSelection(event.dataTransfer).then(choose, (error: unknown) => setProblem(messageOf(error)));
  }
  const onPick = (files: File[]): void => choose(selectionOf(files));
  return (
    <>
      {/* biome-ignore lint/a11y/noStaticElementInteractions: the two pickers inside do the same by keyboard */}
      <div class={`drop ${isOver ? 'over' : ''}`} onDragOver={onDrag} onDragLeave={onDrag} onDrop={onDrag}>
        <strong>{heading}</strong>
        <p class="hint">{hint}</p>
        <div class="row">
          <Picker label={`${verb} files`} onPick={onPick} />
          {canPickFolder() ? (
            <button
              type="button"
              onClick={() => pickFolder('read').then((handle) => handle && choose(folderSelection(handle)))}
            >
              {verb} a folder
            </button>
          ) : (
            <Picker label={`${verb} a folder`} isFolder onPick={onPick} />
          )}
        </div>
      </div>
      <Problem>{problem}</Problem>
    </>
  );
}
