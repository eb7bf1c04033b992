import { createStore, type UseStore } from 'idb-keyval';

/** One of the console's IndexedDB databases, opened when it is first used. */
export function database(name: string): UseStore {
  let store: UseStore | undefined;
  return async (mode, use) => {
    store ??= createStore(`browseraccess.${name}`, 'entries');
    return store(mode, use);
  };
}
