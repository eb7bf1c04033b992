import { serveFiles } from 'browseraccess';
import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { formatBytes, messageOf } from '../../../client-lib/shared/text.ts';
import { Card, Empty, Problem } from '../parts/layout.tsx';
import { Protection } from '../parts/protection.tsx';
import { PublishedUrl } from '../parts/published-url.tsx';
import type { Publication } from '../publication.ts';
import { droppedSelection, type Selection, selectionOf } from './selection.ts';
import { type Transfer, useTransfers } from './transfers.ts';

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

function TransferRow({ transfer: { path, address, sent, size, state } }: { transfer: Transfer }): JSX.Element {
  const progress = {
    sending: `${formatBytes(sent)} of ${formatBytes(size)}`,
    done: `Sent, ${formatBytes(size)}`,
    stopped: `Stopped at ${formatBytes(sent)}`,
  };
  return (
    <li class={state}>
      <span class="name">{path}</span>
      <span class="hint">
        {progress[state]} · {address}
      </span>
      <progress max={size || 1} value={size ? sent : 1} aria-label={`Progress of ${path}`} />
    </li>
  );
}

export function Share({ publication }: { publication: Publication }): JSX.Element {
  const [selection, setSelection] = useState<Selection>();
  const [isOver, setOver] = useState(false);
  const [problem, setProblem] = useState<string>();
  const transfers = useTransfers();

  const handler = useMemo(
    () => selection && transfers.watch(serveFiles(selection.source, { dotfiles: selection.dotfiles })),
    [selection, transfers],
  );
  if (handler) publication.handler.current = handler;

  function share(chosen: Selection | undefined): void {
    setProblem(chosen ? undefined : 'There are no files in that.');
    if (!chosen) return;
    setSelection(chosen);
    void publication.start();
  }

  function onDrag(event: DragEvent): void {
    event.preventDefault();
    setOver(event.type === 'dragover');
    if (event.type !== 'drop' || !event.dataTransfer) return;
    droppedSelection(event.dataTransfer).then(share, (error: unknown) => setProblem(messageOf(error)));
  }

  return (
    <div class="columns">
      <Card title="Files">
        {/* biome-ignore lint/a11y/noStaticElementInteractions: the two pickers inside do the same by keyboard */}
        <div class={`drop ${isOver ? 'over' : ''}`} onDragOver={onDrag} onDragLeave={onDrag} onDrop={onDrag}>
          <strong>{publication.app && selection ? selection.title : 'Drop files or a folder here'}</strong>
          <p class="hint">
            {publication.app
              ? 'Others that you choose take their place.'
              : 'Nothing is uploaded. Visitors get them straight from this tab.'}
          </p>
          <div class="row">
            <Picker label="Choose files" onPick={(files) => share(selectionOf(files))} />
            <Picker label="Choose a folder" isFolder onPick={(files) => share(selectionOf(files))} />
          </div>
        </div>
        <Problem>{problem}</Problem>
      </Card>
      <div class="stack">
        <Card title="Link">
          <PublishedUrl publication={publication} path={selection?.path} />
          {!publication.app && <Empty>Choose what to share, and its link appears here.</Empty>}
        </Card>
        <Protection publication={publication} />
        <Card title="Transfers">
          {transfers.recent.length === 0 && <Empty>Nobody has downloaded anything yet.</Empty>}
          <ul class="transfers">
            {transfers.recent.map((transfer) => (
              <TransferRow key={transfer.id} transfer={transfer} />
            ))}
          </ul>
        </Card>
      </div>
    </div>
  );
}
