import type { JSX } from 'preact';
import type { Identity } from '../../base/admin-api.ts';
import { Card, Empty } from '../parts/layout.tsx';
import { Apps } from './apps.tsx';
import { Checks } from './checks.tsx';
import { Domains } from './domains.tsx';
import { Keys } from './keys.tsx';

export function Status({ accessKey, identity }: { accessKey: string | undefined; identity: Identity }): JSX.Element {
  if (identity.role !== 'admin') {
    return (
      <Card title="For the gateway's admin">
        <Empty>{identity.reason}</Empty>
      </Card>
    );
  }
  return (
    <div class="columns even">
      <div class="stack">
        <Checks accessKey={accessKey} />
      </div>
      <div class="stack">
        <Apps accessKey={accessKey} />
        {identity.usesKeys ? (
          <>
            <Keys accessKey={accessKey} />
            <Domains accessKey={accessKey} />
          </>
        ) : (
          <Card title="Keys">
            <Empty>Only this machine can reach this gateway, so it needs no keys.</Empty>
          </Card>
        )}
      </div>
    </div>
  );
}
