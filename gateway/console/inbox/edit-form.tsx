import type { JSX } from 'preact';
import { headerText, parseHeaders, textOf, toBase64 } from '../format.ts';
import { Field, onFields } from '../parts/layout.tsx';
import type { RecordedRequest } from '../recorded-request.ts';
import type { Edit } from './history.ts';

const MAX_EDITED_BYTES = 2_000_000;

interface Props {
  request: RecordedRequest;
  /** Reading the edit throws if it is not valid. */
  onSend(read: () => Edit): void;
}

export function EditForm({ request, onSend }: Props): JSX.Element {
  const text = request.body.length <= MAX_EDITED_BYTES ? textOf(request.body) : undefined;
  const editOf = ({ method, target, headers = '', body }: Record<string, string>): Edit => ({
    method,
    target: target === request.target ? undefined : target,
    headers: headers === headerText(request.rawHeaders) ? undefined : parseHeaders(headers),
    // A text area changes line ends, so a body that was left alone is not taken from it.
    bodyBase64: body === text?.replace(/\r\n?/g, '\n') ? undefined : toBase64(new TextEncoder().encode(body)),
  });
  return (
    <form class="stack" onSubmit={onFields((fields) => onSend(() => editOf(fields)))}>
      <div class="row">
        <div class="short">
          <Field label="Method">
            <input name="method" required defaultValue={request.method} spellcheck={false} />
          </Field>
        </div>
        <Field label="Request path">
          <input name="target" required defaultValue={request.target} spellcheck={false} />
        </Field>
      </div>
      <Field label="Request headers">
        <textarea name="headers" rows={5} defaultValue={headerText(request.rawHeaders)} spellcheck={false} />
      </Field>
      {text !== undefined && (
        <Field label="Request body">
          <textarea name="body" rows={6} defaultValue={text} spellcheck={false} />
        </Field>
      )}
      <div class="row">
        <button type="submit" class="primary">
          Send edited
        </button>
        <p class="hint">
          {text === undefined
            ? 'This body is binary or large, and goes as it is.'
            : 'A changed body no longer fits its signature.'}
        </p>
      </div>
    </form>
  );
}
