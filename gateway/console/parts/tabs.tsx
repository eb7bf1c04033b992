import type { ComponentChildren, JSX } from 'preact';

interface Props {
  tabs: { name: string; isLive?: boolean; panel: ComponentChildren }[];
  shown: string;
  onShow(name: string): void;
}

export function Tabs({ tabs, shown, onShow }: Props): JSX.Element {
  const current = Math.max(
    0,
    tabs.findIndex(({ name }) => name === shown),
  );
  const onKeyDown = (event: KeyboardEvent): void => {
    const index = { ArrowLeft: current - 1, ArrowRight: (current + 1) % tabs.length, Home: 0, End: -1 }[event.key];
    const next = index === undefined ? undefined : tabs.at(index);
    if (!next) return;
    event.preventDefault();
    onShow(next.name);
    document.getElementById(`tab-${next.name}`)?.focus();
  };
  return (
    <>
      <div role="tablist" aria-label="Parts of the console" onKeyDown={onKeyDown}>
        {tabs.map(({ name, isLive }, index) => (
          <button
            key={name}
            type="button"
            role="tab"
            id={`tab-${name}`}
            class={isLive ? 'live' : ''}
            aria-controls={`panel-${name}`}
            aria-selected={index === current}
            tabIndex={index === current ? 0 : -1}
            onClick={() => onShow(name)}
          >
            {name}
          </button>
        ))}
      </div>
      {tabs.map(({ name, panel }, index) => (
        <div key={name} role="tabpanel" id={`panel-${name}`} aria-labelledby={`tab-${name}`} hidden={index !== current}>
          {panel}
        </div>
      ))}
    </>
  );
}
