import type { JSX } from 'preact';
import { Card, Field, onFields } from '../parts/layout.tsx';

interface Props {
  secrets: Record<string, string>;
  onChange(secrets: Record<string, string>): void;
}

export function Secrets({ secrets, onChange }: Props): JSX.Element {
  const add = onFields(({ name = '', value = '' }, form) => {
    onChange({ ...secrets, [name]: value });
    form.reset();
  });
  const remove = (name: string): void =>
    onChange(Object.fromEntries(Object.entries(secrets).filter(([other]) => other !== name)));
  return (
    <Card title="Secrets">
      <p class="hint">
        This handler's code gets them at the next Apply, by <code>{"import { secrets } from 'playground'"}</code>.
      </p>
      <ul class="items">
        {Object.keys(secrets).map((name) => (
          <li key={name}>
            <code class="grow">secrets.{name}</code>
            <button type="button" aria-label={`Remove ${name}`} onClick={() => remove(name)}>
              Remove
            </button>
          </li>
        ))}
      </ul>
      <form class="row" onSubmit={add}>
        <Field label="Secret's name">
          <input name="name" required pattern="[A-Za-z]\w*" placeholder="API_KEY" autocapitalize="off" />
        </Field>
        <Field label="Value">
          <input name="value" type="password" required autocomplete="off" />
        </Field>
        <button type="submit">Add secret</button>
      </form>
    </Card>
  );
}
