import { TABS } from './holder.ts';

export interface Occupant {
  readonly stillSince: number;
  /** Only its visitor keeps it from going on. */
  readonly waitsForVisitor: boolean;
  /** Ends it, because another gets its place. */
  displace(): void;
}

/**
 * A link in its owner's list. Sets would keep finished requests alive, as in IdTable. So would an object literal: once
 * many have lasted, as those of connections do, V8 makes all that follow old from the start.
 */
export class Place {
  readonly occupant: Occupant;
  readonly group: Group;
  previous: Place | undefined;
  next: Place | undefined;

  constructor(occupant: Occupant, group: Group) {
    this.occupant = occupant;
    this.group = group;
    this.previous = group.newest;
  }
}

interface Group {
  readonly owner: string;
  count: number;
  oldest: Place | undefined;
  newest: Place | undefined;
}

const STALLED_MS = 3000;
/** Of an owner's places, the stillest is sought among this many of the oldest. */
const SEARCHED = 32;

/**
 * A number of places, shared between owners. One owner alone may take them all, and its share while another has any.
 * When all are taken, a newcomer gets one from an owner who has more, or from a visitor who has stalled.
 */
export class Capacity {
  size = 0;
  readonly #max: number;
  readonly #share: number;
  readonly #groups = new Map<string, Group>();

  constructor(max: number, sharePercent: number) {
    this.#max = max;
    this.#share = Math.ceil((max * sharePercent) / 100);
  }

  /** Makes room for one more of this owner's, or says why not. */
  makeRoom(owner: string): 'full' | 'over-share' | undefined {
    const count = this.#groups.get(owner)?.count ?? 0;
    if (count >= this.#share && this.#groups.size > (this.#groups.has(TABS) ? 2 : 1)) return 'over-share';
    if (this.size < this.#max) return undefined;
    const victim = this.#victimFor(count);
    if (!victim) return 'full';
    this.remove(victim);
    victim.occupant.displace();
    return undefined;
  }

  add(owner: string, occupant: Occupant): Place {
    const group = this.#groups.get(owner) ?? { owner, count: 0, oldest: undefined, newest: undefined };
    const place = new Place(occupant, group);
    if (group.newest) group.newest.next = place;
    else this.#groups.set(owner, group);
    group.oldest ??= place;
    group.newest = place;
    group.count++;
    this.size++;
    return place;
  }

  /** Does nothing the second time. */
  remove(place: Place): void {
    const { group, previous, next } = place;
    if (!previous && group.oldest !== place) return;
    if (previous) previous.next = next;
    else group.oldest = next;
    if (next) next.previous = previous;
    else group.newest = previous;
    place.previous = place.next = undefined;
    this.size--;
    if (--group.count === 0) this.#groups.delete(group.owner);
  }

  #victimFor(ownCount: number): Place | undefined {
    const stalledBefore = Date.now() - STALLED_MS;
    let largest: Group | undefined;
    let stalled: Place | undefined;
    for (const group of this.#groups.values()) {
      if (group.owner === TABS) continue;
      if (group.count > (largest?.count ?? 0)) largest = group;
      const occupant = group.oldest?.occupant;
      const isStalled =
        group.count >= ownCount && occupant && occupant.stillSince < stalledBefore && occupant.waitsForVisitor;
      if (isStalled) stalled ??= group.oldest;
    }
    return largest && largest.count > ownCount + 1 ? stillestIn(largest) : stalled;
  }
}

function stillestIn({ oldest }: Group): Place | undefined {
  let stillest = oldest;
  for (let place = oldest, left = SEARCHED; place && stillest && left > 0; place = place.next, left--) {
    if (place.occupant.stillSince < stillest.occupant.stillSince) stillest = place;
  }
  return stillest;
}
