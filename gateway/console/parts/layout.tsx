import type { ComponentChildren, JSX } from 'preact';

interface WithChildren {
  children: ComponentChildren;
}

export function Card({
  title,
  actions,
  children,
}: WithChildren & { title: string; actions?: ComponentChildren }): JSX.Element {
  return (
    <section class="card">
      <div class="card-head">
        <h2>{title}</h2>
        {actions}
      </div>
      {children}
    </section>
  );
}

export function Field({ label, children }: WithChildren & { label: string }): JSX.Element {
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: the control is the child
    <label class="field">
      <span>{label}</span>
      {children}
    </label>
  );
}

export const Empty = ({ children }: WithChildren): JSX.Element => <p class="empty">{children}</p>;

export const Problem = ({ children }: Partial<WithChildren>): JSX.Element | null =>
  children ? (
    <p class="problem" role="alert">
      {children}
    </p>
  ) : null;

/** A submit listener that hands over the form's fields by name. */
export function onFields(
  use: (fields: Record<string, string>, form: HTMLFormElement) => unknown,
): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    use(Object.fromEntries(new FormData(form)) as Record<string, string>, form);
  };
}
