import type { JSX } from 'preact';
import { Card, Field, onFields, Problem } from './layout.tsx';

export function KeyForm({ problem, onKey }: { problem: string | undefined; onKey(key: string): void }): JSX.Element {
  return (
    <div class="narrow">
      <Card title="This gateway needs a key">
        <p class="hint">
          Open the link that it printed when it first started, or paste a key here. Its owner can make one with{' '}
          <code>browseraccess key create</code>.
        </p>
        <form class="row" onSubmit={onFields(({ key = '' }) => onKey(key.trim().replace(/^.*#key=/, '')))}>
          <Field label="Key">
            <input name="key" type="password" required autocomplete="current-password" />
          </Field>
          <button type="submit" class="primary">
            Connect
          </button>
        </form>
        <Problem>{problem}</Problem>
      </Card>
    </div>
  );
}
