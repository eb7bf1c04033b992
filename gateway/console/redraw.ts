import { useMemo, useState } from 'preact/hooks';

/** Makes a function that has the component drawn again soon, however often it is called. */
export function useRedraw(afterMs: number): () => void {
  const [, setCount] = useState(0);
  return useMemo(() => {
    let isPlanned = false;
    return () => {
      if (isPlanned) return;
      isPlanned = true;
      setTimeout(() => {
        isPlanned = false;
        setCount((count) => count + 1);
      }, afterMs);
    };
  }, []);
}
