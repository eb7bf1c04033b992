import type { JSX } from 'preact';
import type { DomainListing } from '../../base/admin-api.ts';
import { Card, Empty, Field, onFields, Problem } from '../parts/layout.tsx';
import { useAdminResource } from './admin-resource.ts';

export function Domains({ accessKey }: { accessKey: string | undefined }): JSX.Element {
  const { value: domains, problem, change } = useAdminResource<DomainListing[]>(accessKey, 'domains');

  async function add({ domain, name }: Record<string, string>, form: HTMLFormElement): Promise<void> {
    if (await change('POST', '', { domain, name })) form.reset();
  }

  function remove(domain: string): void {
    if (confirm(`Remove ${domain}? It stops leading to its app at once.`)) void change('DELETE', domain);
  }

  return (
    <Card title="Custom domains">
      {domains?.length === 0 && (
        <Empty>Point a domain of yours at a reserved name. The checks then give its DNS record.</Empty>
      )}
      <ul class="items">
        {domains?.map(({ domain, name }) => (
          <li key={domain}>
            <div class="grow">
              <b>{domain}</b> leads to <code>{name}</code>
            </div>
            <button type="button" aria-label={`Remove ${domain}`} onClick={() => remove(domain)}>
              Remove
            </button>
          </li>
        ))}
      </ul>
      <form class="row" onSubmit={onFields(add)}>
        <Field label="Domain">
          <input name="domain" required placeholder="www.example.com" autocapitalize="off" />
        </Field>
        <Field label="Leads to">
          <input name="name" required placeholder="a reserved name" autocapitalize="off" />
        </Field>
        <button type="submit">Add domain</button>
      </form>
      <Problem>{problem}</Problem>
    </Card>
  );
}
