import { CHANNEL_CREDIT } from '../../client-lib/protocol/wire.ts';
import { Capacity, type Occupant, type Place } from '../base/capacity.ts';
import type { FailureCode } from '../http/failures.ts';
import type { App } from '../registry/app.ts';
import type { Settings } from '../settings/definitions.ts';

/** Heads need no credit, so a backlog has these bounds instead: first for large heads, which fill it, and then for all. */
const BUSY_BACKLOG = 4 * CHANNEL_CREDIT;
const FULL_BACKLOG = 5 * CHANNEL_CREDIT;
const SMALL_REQUEST_BYTES = 16 * 1024;

/** Shares each app's places between its visitors, from whichever node they come. */
export class Admission {
  readonly #settings: Settings;
  readonly #capacities = new WeakMap<App, Capacity>();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Makes room for a request that takes `heldBytes`, or says why the app cannot have it. */
  refusalFor(app: App, owner: string, heldBytes: number): FailureCode | undefined {
    if (app.backend.backlog > (heldBytes > SMALL_REQUEST_BYTES ? BUSY_BACKLOG : FULL_BACKLOG)) return 'tab-busy';
    const verdict = this.#capacities.get(app)?.makeRoom(owner);
    return verdict && (verdict === 'full' ? 'too-many-requests' : 'address-over-share');
  }

  enter(app: App, owner: string, request: Occupant): Place {
    let capacity = this.#capacities.get(app);
    if (!capacity) {
      capacity = new Capacity(this.#settings.maxRequestsPerApp, this.#settings.addressShare);
      this.#capacities.set(app, capacity);
    }
    app.traffic.requests++;
    app.traffic.inFlight++;
    return capacity.add(owner, request);
  }

  leave(app: App, place: Place): void {
    app.traffic.inFlight--;
    this.#capacities.get(app)?.remove(place);
  }
}
