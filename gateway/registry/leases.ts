import type { App } from './app.ts';
import type { Hold } from './holds.ts';

export interface LeaseRequest {
  /** Also from a holder that has lost its link or its node. */
  isReserved: boolean;
  /** A standby's place in line. It also wins over a holder of its own key that has lost its link. */
  ticket?: string;
}

/** Makes names unique over several gateways. A gateway on its own has none. */
export interface Leases {
  /** Whether the app now has the name. If not, a standby keeps its place in line for a few seconds. */
  acquire(app: App, request: LeaseRequest): Promise<boolean>;
  leaveLine(name: string, ticket: string): void;
  /** Tells the others whether the app has a link. */
  refresh(app: App): void;
  /** `isExpectedBack` has visitors at every node wait a moment. */
  release(app: App, isExpectedBack: boolean): void;
  /** An app on another gateway, if it is known here without asking. */
  find(name: string): App | undefined;
  /** Asks, so that `find` knows, and resolves to any hold on the name. Rejects if that cannot be done now. */
  lookUp(name: string): Promise<Hold | undefined>;
}
