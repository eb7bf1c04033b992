import type { JSX } from 'preact';
import { formatBytes } from '../../../client-lib/shared/text.ts';
import type { AppListing } from '../../base/admin-api.ts';
import { counted } from '../format.ts';
import { Card, Empty, Problem } from '../parts/layout.tsx';
import { useAdminResource } from './admin-resource.ts';

const MAX_SHOWN = 200;

export function Apps({ accessKey }: { accessKey: string | undefined }): JSX.Element {
  const { value: apps, problem, change } = useAdminResource<AppListing[]>(accessKey, 'apps', 1500);
  return (
    <Card title="Live apps">
      <Problem>{problem}</Problem>
      {apps?.length === 0 && <Empty>No app is registered. Publish one in the playground.</Empty>}
      <ul class="items">
        {apps?.slice(0, MAX_SHOWN).map((app) => (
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
      {apps && apps.length > MAX_SHOWN && <p class="hint">And {apps.length - MAX_SHOWN} more.</p>}
    </Card>
  );
}
