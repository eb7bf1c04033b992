import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Claim } from '../../client-lib/protocol/wire.ts';
import type { Access, Grant } from '../access/access.ts';
import { matches } from '../access/key-terms.ts';
import { Refusal } from '../base/errors.ts';
import { KeyedCounter } from '../base/keyed-counter.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import { type App, newTraffic, type Registrant } from './app.ts';
import { candidatesFor } from './candidates.ts';
import { Holds, RELOAD_MS } from './holds.ts';
import type { Leases } from './leases.ts';
import { type Standby, Standbys } from './standbys.ts';

/** How long requests in flight outlive their app's name, so that a handler can close its app and still answer. */
const CLOSED_APP_GRACE_MS = 2000;
/** After a restart, a tab takes up to this long to come back. Until then, nothing says that it is dead. */
const RETURN_MS = 5000;
const RESERVED = new Refusal('name-taken', 'The name is reserved, and its holder has taken it. Choose another.');
/** The app asks again, and is then renamed, refused or made a standby, as it has said. */
export const TAKEN_OVER = new Refusal('name-taken', 'Another app took the name while this one was away.', {
  retry: true,
});

export const tooManyApps = ({ maxApps }: Grant): Refusal =>
  new Refusal('too-many-apps', `This key may have ${maxApps} apps at once. Close one first.`);

/** Who has which name. It emits `change` when a name's app has come or gone, or its link has. */
export class Registry extends EventEmitter<{ change: [name: string] }> {
  readonly leases: Leases | undefined;
  readonly holds = new Holds((name) => this.emit('change', name));
  /** The key that a name belongs to without a reservation, such as one whose requests are kept. */
  otherOwnerOf: (name: string) => string | undefined = () => undefined;
  readonly #access: Access;
  readonly #urls: PublicUrls;
  readonly #apps = new Map<string, App>();
  readonly #appsByKey = new KeyedCounter();
  readonly #startedAt = Date.now();
  readonly #standbys = new Standbys({
    tryFor: (standby) => this.#tryFor(standby),
    giveBack: (app) => this.release(app),
    leaveLine: ({ name, ticket }) => this.leases?.leaveLine(name, ticket),
  });

  constructor(access: Access, urls: PublicUrls, leases: Leases | undefined) {
    super();
    this.leases = leases;
    this.#access = access;
    this.#urls = urls;
    this.on('change', (name) => void this.#standbys.offer(name));
  }

  /** An app on this gateway, or one that is known to be on another. */
  find(name: string): App | undefined {
    return this.#apps.get(name) ?? this.leases?.find(name);
  }

  findHere(name: string): App | undefined {
    return this.#apps.get(name);
  }

  list(): App[] {
    return [...this.#apps.values()];
  }

  isReserved(name: string): boolean {
    return this.#ownerOf(name) !== undefined;
  }

  /** Asks the other gateways, so that `find` and `holds` know. Rejects if that cannot be done now. */
  async lookUp(name: string): Promise<void> {
    const hold = await this.leases?.lookUp(name);
    if (hold && !this.find(name)) this.holds.set(name, hold);
    else if (this.leases?.find(name)) this.holds.delete(name);
  }

  /** Another gateway says that something about a name has changed. */
  noteNews(name: string): void {
    void this.#standbys.offer(name);
    if (this.holds.get(name)) this.lookUp(name).catch(() => undefined);
  }

  async claim(claim: Claim, registrant: Registrant): Promise<App> {
    for (const name of this.#candidates(claim, registrant.grant)) {
      const app = await this.#take(name, registrant);
      if (app) return app;
    }
    if (claim.path !== undefined) throw new Refusal('path-taken', `The path ${claim.path} is taken. Choose another.`);
    throw new Refusal('name-taken', 'That name is taken. Choose another.');
  }

  /** Resolves to the app if the name can be had at once. If not, `onEnd` is called later, unless `stopWaiting` is first. */
  async claimOrWait(claim: Claim, registrant: Registrant, onEnd: Standby['onEnd']): Promise<App | Standby> {
    const [name = ''] = this.#candidates(claim, registrant.grant);
    const standby: Standby = { name, registrant, ticket: randomUUID(), onEnd };
    const app = await this.#tryFor(standby, true);
    if (!app) this.#standbys.add(standby);
    return app ?? standby;
  }

  stopWaiting(standby: Standby): void {
    this.#standbys.remove(standby);
  }

  /** `isExpectedBack` is for a page that has gone away without closing its app, as in a reload. */
  release(app: App, { graceMs = CLOSED_APP_GRACE_MS, isExpectedBack = false } = {}): void {
    if (app.cutOffAt !== undefined) return;
    app.cutOffAt = Date.now() + graceMs;
    this.#appsByKey.remove(app.grant.id);
    if (this.#apps.get(app.name) !== app) return;
    this.#apps.delete(app.name);
    this.leases?.release(app, isExpectedBack);
    if (isExpectedBack || this.#standbys.hasLive(app.name)) {
      this.holds.set(app.name, {
        keyId: isExpectedBack ? app.grant.id : undefined,
        policy: app.policy,
        until: Date.now() + RELOAD_MS,
      });
    }
    this.emit('change', app.name);
  }

  /** A page that the gateway knows only from before its restart has closed. */
  releaseHeldFor(owner: string): void {
    for (const [name, hold] of [...this.holds.entries()]) {
      if (hold.owner !== owner) continue;
      this.holds.set(name, { keyId: hold.keyId, policy: hold.policy, until: Date.now() + RELOAD_MS });
      this.emit('change', name);
    }
  }

  /** An app has lost its link, or has got one again. */
  noteLink(app: App): void {
    this.leases?.refresh(app);
    this.emit('change', app.name);
  }

  /** Ends the apps whose key has lapsed, or whose name is now reserved for another. */
  enforceKeys(): void {
    for (const app of this.#apps.values()) {
      const isAnothers = (this.#ownerOf(app.name) ?? app.grant.id) !== app.grant.id;
      const reason = this.#access.whyInvalid(app.grant) ?? (isAnothers ? RESERVED : undefined);
      if (reason) app.backend.evict(app, reason);
    }
  }

  close(): void {
    this.#standbys.close();
    this.holds.close();
  }

  #ownerOf(name: string): string | undefined {
    return this.#access.reservedFor(name) ?? this.otherOwnerOf(name);
  }

  #candidates(claim: Claim, grant: Grant): Iterable<string> {
    const wanted = claim.path ?? claim.name?.toLowerCase();
    const candidates = candidatesFor(claim, grant.names, this.#urls.domain);
    if (wanted === undefined || this.#allows(grant, wanted)) return candidates;
    throw new Refusal('name-refused', `This key may register only ${grant.names.join(', ')}.`);
  }

  async #tryFor({ name, registrant, ticket }: Standby, isNew = false): Promise<App | undefined> {
    const { id } = registrant.grant;
    if ((this.#ownerOf(name) ?? id) !== id) throw RESERVED;
    return this.#take(name, registrant, { ticket, isNew });
  }

  async #take(
    name: string,
    registrant: Registrant,
    standby?: { ticket: string; isNew: boolean },
  ): Promise<App | undefined> {
    const { grant } = registrant;
    const reservedFor = this.#ownerOf(name);
    const isReserved = reservedFor !== undefined;
    if (!this.#allows(grant, name) || (isReserved && reservedFor !== grant.id)) return undefined;
    const holder = this.#apps.get(name);
    const isOpen = this.#isOpenTo(name, registrant, isReserved, standby !== undefined);
    // In a cluster Redis keeps the line, and a standby must go there even to keep its place.
    const isBehind =
      !this.leases && (standby?.isNew ?? true) && this.#standbys.hasLive(name) && !this.#isHeldFor(name, registrant);
    if ((!isOpen && !(this.leases && standby)) || isBehind) return undefined;
    if (isOpen && !holder && !this.leases && this.#appsByKey.of(grant.id) >= (grant.maxApps ?? Infinity))
      throw tooManyApps(grant);
    const app: App = { ...registrant, name, traffic: newTraffic() };
    if (this.leases && !(await this.leases.acquire(app, { isReserved, ticket: standby?.ticket }))) return undefined;
    const replaced = this.#apps.get(name);
    this.#apps.set(name, app);
    this.#appsByKey.add(grant.id);
    this.holds.delete(name);
    replaced?.backend.evict(replaced, standby || replaced.waits ? TAKEN_OVER : RESERVED);
    this.emit('change', name);
    return app;
  }

  /** Only a reservation, or standing by with the same key, gives power over another tab's app, and only once that has dropped. */
  #isOpenTo(name: string, registrant: Registrant, isReserved: boolean, isStandby: boolean): boolean {
    const [holder, hold, { id }] = [this.#apps.get(name), this.holds.get(name), registrant.grant];
    if (holder) return holder.backend.awaySince !== undefined && (isReserved || (isStandby && holder.grant.id === id));
    if (hold?.owner === undefined || this.#isHeldFor(name, registrant)) return true;
    return isStandby ? hold.keyId === id && Date.now() - this.#startedAt > RETURN_MS : isReserved;
  }

  #isHeldFor(name: string, { backend, grant }: Registrant): boolean {
    const hold = this.holds.get(name);
    return hold?.owner === backend.owner && hold.keyId === grant.id;
  }

  #allows({ id, names }: Grant, name: string): boolean {
    return names.length === 0 || names.some((pattern) => matches(pattern, name)) || this.#ownerOf(name) === id;
  }
}
