import { createStore, type UseStore } from 'idb-keyval';

/** One of the console's IndexedDB databases. Where storage is turned off, its uses reject rather than throw. */
export function database(name: string): UseStore {
  const store = createStore(`browseraccess.${name}`, 'entries');
  return async (mode, use) => store(mode, use);
}
