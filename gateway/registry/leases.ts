import type { App } from './app.ts';

/** Makes names unique over several gateways. A gateway on its own has none. */
export interface Leases {
  /** Whether the app now has the name. With `overDropped` it also wins over a holder that has lost its link. */
  acquire(app: App, overDropped: boolean): Promise<boolean>;
  /** Tells the others whether the app has a link. */
  refresh(app: App): void;
  release(app: App): void;
  /** An app on another gateway, if it is known here without asking. */
  find(name: string): App | undefined;
  /** Asks, so that `find` knows. Rejects if that cannot be done now. */
  lookUp(name: string): Promise<void>;
}
