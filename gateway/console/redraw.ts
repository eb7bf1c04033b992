import { useMemo, useState } from 'preact/hooks';

/** Makes a function that has the component drawn again soon, however often it is called. */
export function useRedraw(afterMs: number): () => void {
  const [, setCount] = useState(0);
  return useMemo(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    return () => {
      timer ??= setTimeout(() => {
        timer = undefined;
        setCount((count) => count + 1);
      }, afterMs);
    };
  }, []);
}
