import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { counted } from '../../../client-lib/shared/text.ts';
import type { KeyListing } from '../../base/admin-api.ts';
import { CopyButton } from '../parts/copy-button.tsx';
import { Card, Empty, Field, onFields, Problem } from '../parts/layout.tsx';
import { useAdminResource } from './admin-resource.ts';

const FIELDS = [
  ['label', 'Label', 'Shop'],
  ['reserved', 'Reserved names', 'home, hooks'],
  ['names', 'Allowed names', 'shop-*'],
  ['origins', 'Allowed origins', 'https://shop.example'],
  ['maxApps', 'Apps at once', '10'],
  ['lifetime', 'Lifetime', '30d'],
] as const;

const listOf = (text = ''): string[] => text.split(/[\s,]+/).filter(Boolean);

function termsOf({ names, origins, reserved, maxApps, expiresAt }: KeyListing): string {
  const terms = [
    reserved.length > 0 && `Reserves ${reserved.join(', ')}`,
    names.length > 0 && `Names ${names.join(', ')}`,
    origins.length > 0 && `Only on ${origins.join(', ')}`,
    maxApps && `Up to ${counted(maxApps, 'app')}`,
    expiresAt && `Valid until ${new Date(expiresAt).toLocaleString()}`,
  ];
  return terms.filter(Boolean).join(' · ') || 'No limits';
}

export function Keys({ accessKey }: { accessKey: string | undefined }): JSX.Element {
  const { value: keys, problem, change } = useAdminResource<KeyListing[]>(accessKey, 'keys');
  const [secret, setSecret] = useState<string>();

  async function create(
    { label, names, origins, reserved, maxApps, lifetime }: Record<string, string>,
    form: HTMLFormElement,
  ): Promise<void> {
    const lists = { names: listOf(names), origins: listOf(origins), reserved: listOf(reserved) };
    const terms = {
      label,
      ...lists,
      maxApps: maxApps ? Number(maxApps) : undefined,
      lifetime: lifetime?.trim() || undefined,
    };
    const created = await change<{ key: string }>('POST', '', terms);
    setSecret(created?.key);
    if (created) form.reset();
  }

  function revoke({ id, label }: KeyListing): void {
    if (confirm(`Revoke "${label || id}"? Its apps close at once, and this cannot be undone.`))
      void change('DELETE', id);
  }

  return (
    <Card title="Keys">
      {keys?.length === 0 && (
        <Empty>There is only the admin key. Make another for each person or site that should serve.</Empty>
      )}
      <ul class="items">
        {keys?.map((key) => (
          <li key={key.id}>
            <div class="grow">
              <b>{key.label || 'No label'}</b> <code>{key.id}</code>
              <p class="hint">{termsOf(key)}</p>
            </div>
            <button type="button" aria-label={`Revoke ${key.label || key.id}`} onClick={() => revoke(key)}>
              Revoke
            </button>
          </li>
        ))}
      </ul>
      {secret && (
        <div class="secret stack" role="status">
          <p>Copy the new key now. It is not shown again.</p>
          <pre>{secret}</pre>
          <div class="row">
            <CopyButton text={() => secret} label="Copy key" />
            <CopyButton text={() => `${location.origin}/#key=${secret}`} label="Copy as a link" />
          </div>
        </div>
      )}
      <details>
        <summary>New key</summary>
        <form class="pairs" onSubmit={onFields(create)}>
          {FIELDS.map(([name, label, example]) => (
            <Field key={name} label={label}>
              <input name={name} placeholder={example} autocapitalize="off" />
            </Field>
          ))}
          <p class="hint">All of these are optional.</p>
          <button type="submit" class="primary">
            Create key
          </button>
        </form>
      </details>
      <Problem>{problem}</Problem>
    </Card>
  );
}
