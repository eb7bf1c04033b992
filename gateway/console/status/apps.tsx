import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { counted, formatBytes } from '../../../client-lib/shared/text.ts';
import type { AppListing } from '../../base/admin-api.ts';
import { Card, Empty, Field, Problem } from '../parts/layout.tsx';
import { useAdminResource } from './admin-resource.ts';

const PAGE_SIZE = 50;

export function Apps({ accessKey }: { accessKey: string | undefined }): JSX.Element {
  const { value: apps, problem, change } = useAdminResource<AppListing[]>(accessKey, 'apps', 1500);
  const [search, setSearch] = useState('');
  const [wantedPage, setPage] = useState(1);
  const found = (apps ?? []).filter(({ name, address, keyId }) =>
    `${name} ${address} ${keyId}`.includes(search.trim().toLowerCase()),
  );
  const pages = Math.max(1, Math.ceil(found.length / PAGE_SIZE));
  const page = Math.min(wantedPage, pages);
  const shown = found
    .sort((one, other) => (one.name < other.name ? -1 : 1))
    .slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);
  return (
    <Card title="Live apps">
      <Problem>{problem}</Problem>
      {apps?.length === 0 && <Empty>No app is registered. Publish one in the playground.</Empty>}
      {(search || (apps?.length ?? 0) > 5) && (
        <Field label="Search by name, address or key id">
          <input
            type="search"
            value={search}
            onInput={({ currentTarget }) => setSearch(currentTarget.value)}
            autocapitalize="off"
          />
        </Field>
      )}
      {search && found.length === 0 && <Empty>No app matches.</Empty>}
      <ul class="items">
        {shown.map((app) => (
          <li key={app.name}>
            <div class="grow">
              <a href={app.url} target="_blank" rel="noreferrer">
                {app.name}
              </a>{' '}
              <span class={`badge ${app.state === 'online' ? 'good' : 'warn'}`}>
                {app.state === 'online' ? app.transport : app.state}
              </span>
              <p class="hint">
                {counted(app.requests, 'request')}, {app.inFlight} open · {formatBytes(app.bytesIn)} in,{' '}
                {formatBytes(app.bytesOut)} out · from {app.address}
              </p>
            </div>
            <button type="button" aria-label={`Disconnect ${app.name}`} onClick={() => change('DELETE', app.name)}>
              Disconnect
            </button>
          </li>
        ))}
      </ul>
      {pages > 1 && (
        <div class="row">
          <button type="button" disabled={page === 1} onClick={() => setPage(page - 1)}>
            Previous
          </button>
          <button type="button" disabled={page === pages} onClick={() => setPage(page + 1)}>
            Next
          </button>
          <p class="hint">
            Page {page} of {pages}, {counted(found.length, 'app')}
          </p>
        </div>
      )}
    </Card>
  );
}
