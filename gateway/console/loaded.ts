import { useLayoutEffect, useState } from 'preact/hooks';
import { messageOf } from '../../client-lib/shared/text.ts';

export interface Loaded<Value> {
  value?: Value;
  problem?: string;
}

/** Loads when an input changes, and with `everyMs` again and again. The last value stays until there is another. */
export function useLoaded<Value>(load: () => Promise<Value>, inputs: unknown[], everyMs?: number): Loaded<Value> {
  const [loaded, setLoaded] = useState<Loaded<Value>>({});
  // useEffect would wait for a frame, and so let a click overtake the load.
  useLayoutEffect(() => {
    let isCurrent = true;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const run = async (): Promise<void> => {
      const news = await load().then(
        (value) => ({ value, problem: undefined }),
        (error: unknown) => ({ problem: messageOf(error) }),
      );
      if (!isCurrent) return;
      setLoaded((before) => ({ ...before, ...news }));
      if (everyMs) timer = setTimeout(run, everyMs);
    };
    void run();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [...inputs, everyMs]);
  return loaded;
}
