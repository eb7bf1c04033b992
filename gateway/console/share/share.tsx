import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Card, Empty } from '../parts/layout.tsx';
import { NewShare } from './new-share.tsx';
import { ReceivedList } from './received-list.tsx';
import { forgetShare, type SavedShare, savedShares } from './saved-shares.ts';
import { ShareCard } from './share-card.tsx';

interface Props {
  accessKey: string | undefined;
  /** Hears the states of the shares that have an app. */
  onStates(states: string[]): void;
}

export function Share({ accessKey, onStates }: Props): JSX.Element {
  const [fresh, setFresh] = useState<SavedShare[]>([]);
  const [returning, setReturning] = useState<SavedShare[]>([]);
  const [arrivals, setArrivals] = useState(0);
  const states = useRef(new Map<number, string>());
  useEffect(() => void savedShares().then(setReturning), []);

  function noteState(id: number, state: string | undefined): void {
    if (state) states.current.set(id, state);
    else states.current.delete(id);
    onStates([...states.current.values()]);
  }
  function end(id: number): void {
    void forgetShare(id);
    for (const update of [setFresh, setReturning]) update((shares) => shares.filter((share) => share.id !== id));
  }

  return (
    <div class="columns">
      <NewShare onShare={(share) => setFresh((shares) => [share, ...shares])} />
      <div class="stack">
        {fresh.length + returning.length === 0 && (
          <Card title="Link">
            <Empty>Choose what to share, and its link appears here.</Empty>
          </Card>
        )}
        {[...fresh, ...returning].map((share) => (
          <ShareCard
            key={share.id}
            accessKey={accessKey}
            share={share}
            isReturning={returning.includes(share)}
            onState={(state) => noteState(share.id, state)}
            onReceived={() => setArrivals((count) => count + 1)}
            onEnd={() => end(share.id)}
          />
        ))}
        <ReceivedList arrivals={arrivals} />
      </div>
    </div>
  );
}
