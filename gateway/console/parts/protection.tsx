import type { ProtectOptions } from 'browseraccess';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Publication } from '../publication.ts';
import { Card, Field, onFields } from './layout.tsx';

const listOf = (text = ''): string[] | undefined => text.match(/[^\s,]+/g) ?? undefined;

export function protectOf({ password, users, addresses, except }: Record<string, string>): ProtectOptions | undefined {
  const limits = { password: password || undefined, users: listOf(users), addresses: listOf(addresses) };
  return Object.values(limits).some(Boolean) ? { ...limits, except: listOf(except) } : undefined;
}

export function ProtectionFields({ first }: { first?: ProtectOptions }): JSX.Element {
  return (
    <>
      <Field label="Password (optional)">
        <input name="password" type="password" autocomplete="new-password" defaultValue={first?.password} />
      </Field>
      <details>
        <summary>Accounts, addresses and open paths</summary>
        <div class="stack">
          <Field label="Accounts, if the gateway has a login">
            <input
              name="users"
              defaultValue={first?.users?.join(', ')}
              placeholder="ann@example.org, @example.org"
              autocapitalize="off"
            />
          </Field>
          <Field label="Only from these addresses">
            <input name="addresses" defaultValue={first?.addresses?.join(', ')} placeholder="192.168.0.0/16" />
          </Field>
          <Field label="Paths that stay open">
            <input name="except" defaultValue={first?.except?.join(', ')} placeholder="/hooks/*" autocapitalize="off" />
          </Field>
        </div>
      </details>
    </>
  );
}

/** What is typed here counts for the next start. An app that is live takes it when it is applied. */
export function Protection({ publication }: { publication: Publication }): JSX.Element {
  const { app, protect, appliedProtect, canRestart } = publication;
  const [first] = useState(protect.current);
  const [, redraw] = useState<ProtectOptions>();
  const note = onFields((fields) => {
    protect.current = protectOf(fields);
    redraw(protect.current);
  });
  const isEdited = canRestart && (!app || JSON.stringify(protect.current) !== JSON.stringify(appliedProtect));
  const badge = app && (
    <p class={`badge ${appliedProtect ? 'good' : 'warn'}`}>{appliedProtect ? 'Protected' : 'Open to all'}</p>
  );
  return (
    <Card title="Who may open it" actions={badge}>
      <form class="stack" onInput={note} onSubmit={onFields(() => isEdited && publication.restart())}>
        <ProtectionFields first={first} />
        {isEdited && (
          <div class="row">
            <button type="submit" class="primary">
              Set protection
            </button>
            <p class="hint">Not in force yet. Setting it cuts downloads that are under way.</p>
          </div>
        )}
      </form>
    </Card>
  );
}
