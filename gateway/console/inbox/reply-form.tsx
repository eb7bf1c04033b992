import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { headerText, parseHeaders } from '../format.ts';
import { Card, Field, onFields, Problem } from '../parts/layout.tsx';
import { readVersioned, saveVersioned } from '../saved.ts';

export interface Reply {
  status: number;
  headers: [string, string][];
  body: string;
}

const FIRST_REPLY: Reply = { status: 200, headers: [['Content-Type', 'application/json']], body: '{ "ok": true }' };

export const savedReply = (): Reply => readVersioned('inbox-reply') ?? FIRST_REPLY;

interface Props {
  /** Why the gateway did not take it. */
  refusal: string | undefined;
  onChange(reply: Reply): void;
}

/** Each valid change applies at once. */
export function ReplyForm({ refusal, onChange }: Props): JSX.Element {
  const [first] = useState(savedReply);
  const [problem, setProblem] = useState<string>();
  const apply = onFields(({ status, headers = '', body = '' }, form) => {
    if (!form.checkValidity()) return;
    try {
      const reply = { status: Number(status), headers: parseHeaders(headers), body };
      saveVersioned('inbox-reply', reply);
      setProblem(undefined);
      onChange(reply);
    } catch (error) {
      setProblem(messageOf(error));
    }
  });
  return (
    <Card title="Reply">
      <form class="stack" onInput={apply} onSubmit={apply}>
        <div class="short">
          <Field label="Status, 200–599">
            <input name="status" type="number" required min={200} max={599} defaultValue={first.status} />
          </Field>
        </div>
        <Field label="Headers, one on each line">
          <textarea name="headers" rows={2} defaultValue={headerText(first.headers)} spellcheck={false} />
        </Field>
        <Field label="Body">
          <textarea name="body" rows={2} defaultValue={first.body} spellcheck={false} />
        </Field>
        <Problem>{problem ?? refusal}</Problem>
      </form>
    </Card>
  );
}
