import { messageOf } from '../../client-lib/shared/text.ts';
import type { Log } from '../base/log.ts';

/** Makes a function that runs `load` after any earlier run, and logs a fault once. What was loaded last then stays in force. */
export function createReloader(load: () => Promise<void>, log: Log): () => Promise<void> {
  let loading = Promise.resolve();
  let lastFault: string | undefined;
  const reload = async (): Promise<void> => {
    const fault = await load().then(() => undefined, messageOf);
    if (fault !== undefined && fault !== lastFault) log.error(fault);
    lastFault = fault;
  };
  return () => {
    loading = loading.then(reload);
    return loading;
  };
}
