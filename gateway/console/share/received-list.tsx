import { serveFiles } from 'browseraccess';
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { counted, formatBytes, messageOf } from '../../../client-lib/shared/text.ts';
import { download } from '../download.ts';
import { useLoaded } from '../loaded.ts';
import { Card, Problem } from '../parts/layout.tsx';
import { contentOf, deleteOrphans, deleteReceived, type ReceivedFile, receivedFiles } from './received-files.ts';

const MAX_SHOWN = 100;

async function saveAll(files: ReceivedFile[]): Promise<void> {
  const named = await Promise.all(files.map(async (file) => new File([await contentOf(file)], file.name)));
  const archive = await serveFiles(named, { zip: true })(new Request('http://received/?zip'));
  download(await archive.blob(), 'received.zip');
}

/** `arrivals` counts the uploads so far. */
export function ReceivedList({ arrivals }: { arrivals: number }): JSX.Element | null {
  const [deletions, setDeletions] = useState(0);
  const [problem, setProblem] = useState<string>();
  const { value: files = [] } = useLoaded(receivedFiles, [arrivals, deletions]);
  useEffect(() => void deleteOrphans().catch(() => undefined), []);
  if (files.length === 0) return null;
  const report = (work: Promise<void>): Promise<void> =>
    work.then(
      () => setProblem(undefined),
      (error: unknown) => setProblem(messageOf(error)),
    );
  const remove = async (unwanted: ReceivedFile[]): Promise<void> => {
    if (!confirm(`Delete ${counted(unwanted.length, 'file')} from this browser?`)) return;
    await Promise.all(unwanted.map(deleteReceived));
    setDeletions((count) => count + 1);
  };
  const actions = (
    <div class="row">
      <button type="button" class="quiet" onClick={() => report(saveAll(files))}>
        Save all
      </button>
      <button type="button" class="quiet" onClick={() => report(remove(files))}>
        Delete all
      </button>
    </div>
  );
  return (
    <Card title="Received" actions={actions}>
      <p class="hint">
        {counted(files.length, 'file')} in this browser's storage, which it may clear. Save what you want to keep.
      </p>
      <Problem>{problem}</Problem>
      <ul class="items">
        {files.slice(0, MAX_SHOWN).map((file) => (
          <li key={file.id}>
            <div class="grow">
              <p class="name">{file.name}</p>
              <p class="hint">
                {formatBytes(file.size)} · {file.share}
              </p>
            </div>
            <button
              type="button"
              aria-label={`Save ${file.name}`}
              onClick={() => report(contentOf(file).then((content) => download(content, file.name)))}
            >
              Save
            </button>
            <button type="button" aria-label={`Delete ${file.name}`} onClick={() => report(remove([file]))}>
              Delete
            </button>
          </li>
        ))}
      </ul>
    </Card>
  );
}
