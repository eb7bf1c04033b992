import type { Stream, StreamListener } from '../../client-lib/protocol/stream.ts';
import type { RequestHead } from '../../client-lib/protocol/wire.ts';
import type { Grant } from '../access/access.ts';
import type { Refusal } from '../base/errors.ts';
import type { Caller } from '../http/caller.ts';
import type { Policy } from './policy.ts';

/** Whatever answers an app's requests. The relay knows nothing more of it than this. */
export interface Backend {
  readonly transport: string;
  /** Where it is, and how it reached the gateway. */
  readonly caller: Caller;
  /** A hash that stands for whoever is behind it, and is the same if they turn up at another gateway. */
  readonly owner: string;
  /** When it lost its link, while it has none. */
  readonly awaySince: number | undefined;
  /** The bytes that were sent to it, and that it has yet to take in. */
  readonly backlog: number;
  open(head: RequestHead, hasBody: boolean, listener: StreamListener): Stream;
  /** Tells the app that it has lost its name. */
  evict(app: App, reason: Refusal): void;
}

export interface App {
  /** A label, or a path on the gateway's own host. */
  readonly name: string;
  /** The backend's own number for it. */
  readonly id: number;
  readonly backend: Backend;
  readonly grant: Grant;
  readonly traffic: Traffic;
  readonly policy?: Policy;
  /** It stands by if it loses its name. */
  readonly waits?: boolean;
  /** Set once it has given up its name: when the requests that it still has are cut. */
  cutOffAt?: number;
}

export type Registrant = Pick<App, 'id' | 'backend' | 'grant' | 'policy' | 'waits'>;

export interface Traffic {
  inFlight: number;
  requests: number;
  bytesIn: number;
  bytesOut: number;
}

export const newTraffic = (): Traffic => ({ inFlight: 0, requests: 0, bytesIn: 0, bytesOut: 0 });

/** For apps that no key here has registered. */
export const INTERNAL_GRANT: Grant = { id: 'internal', hash: '', names: [] };
