import type { Bytes, Hello, Link } from '../../client-lib/protocol/wire.ts';
import type { AppListing } from '../base/admin-api.ts';
import type { Caller } from '../http/caller.ts';
import type { Visit } from '../http/visit.ts';

/** Every id that a gateway gives out starts with its own, so that any other node can tell whose it is. */
export const NODE_ID_LENGTH = 8;

/** The other gateways behind the same load balancer. A gateway on its own has none. */
export interface OtherNodes {
  readonly nodeId: string;
  /** The features of the wire that all nodes have, this one included. */
  readonly features: readonly string[];
  /** The node that holds a name, if one does. */
  holderOf(name: string): Promise<string | undefined>;
  /** Passes a request on to the node that gave out `id`, and says whether there is one. `body` is what is left of it. */
  forward(id: string | undefined, visit: Visit, body: AsyncIterable<Bytes> | Bytes[]): boolean;
  /** Joins a link to the node that has its channel. Resolves to false if that one is gone. */
  joinLink(link: Link, hello: Hello, caller: Caller): Promise<boolean>;
  /** Tells them that a page has closed. */
  announceLeaving(owner: string, received: number | undefined): void;
  listApps(): Promise<AppListing[]>;
}
