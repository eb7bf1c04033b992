import type { ConnectOptions } from '../channel/destinations.ts';
import type { Handler } from './handler.ts';

/** Something that can give a page's applications a URL. */
export interface Service {
  registerApplication(name: string, handler: Handler): string | Promise<string>;
  unregisterApplication(name: string): boolean | Promise<boolean>;
}

export interface Adapter {
  /** Becomes `BrowserAccess.type`. */
  readonly type: string;
  /** Gets the options of `BrowserAccess.init`. It throws or rejects if its service is not to be had. */
  connect(options: ConnectOptions): Service | Promise<Service>;
}
