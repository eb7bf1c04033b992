import { EventEmitter } from 'node:events';
import type { Access, Grant } from '../access/access.ts';
import { matches } from '../access/key-terms.ts';
import { Refusal } from '../base/errors.ts';
import { KeyedCounter } from '../base/keyed-counter.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import { type App, newTraffic } from './app.ts';
import { candidatesFor, type NameClaim } from './candidates.ts';
import type { Leases } from './leases.ts';

export type Registrant = Pick<App, 'id' | 'backend' | 'grant'>;

/** How long requests in flight outlive their app's name, so that a handler can close its app and still answer. */
const CLOSED_APP_GRACE_MS = 2000;
const RESERVED = new Refusal('name-taken', 'The name is reserved, and its holder has taken it. Choose another.');

export const tooManyApps = ({ maxApps }: Grant): Refusal =>
  new Refusal('too-many-apps', `This key may have ${maxApps} apps at once. Close one first.`);

/** Who has which name. It emits `change` when a name's app has come or gone, or its link has. */
export class Registry extends EventEmitter<{ change: [name: string] }> {
  readonly leases: Leases | undefined;
  readonly #access: Access;
  readonly #urls: PublicUrls;
  readonly #apps = new Map<string, App>();
  readonly #appsByKey = new KeyedCounter();

  constructor(access: Access, urls: PublicUrls, leases: Leases | undefined) {
    super();
    this.leases = leases;
    this.#access = access;
    this.#urls = urls;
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

  async claim(claim: NameClaim, registrant: Registrant): Promise<App> {
    const { grant } = registrant;
    const wanted = claim.path ?? claim.name?.toLowerCase();
    const candidates = candidatesFor(claim, grant.names, this.#urls.domain);
    if (wanted !== undefined && !this.#allows(grant, wanted)) {
      throw new Refusal('name-refused', `This key may register only ${grant.names.join(', ')}.`);
    }
    for (const name of candidates) {
      const reservedFor = this.#access.reservedFor(name);
      if (!this.#allows(grant, name) || (reservedFor !== undefined && reservedFor !== grant.id)) continue;
      const holder = this.#apps.get(name);
      // Only a reservation gives power over another tab's app, and only once that tab has dropped.
      if (holder && (reservedFor === undefined || holder.backend.awaySince === undefined)) continue;
      if (!holder && this.#appsByKey.of(grant.id) >= (grant.maxApps ?? Infinity)) throw tooManyApps(grant);
      const app: App = { ...registrant, name, traffic: newTraffic() };
      if (this.leases && !(await this.leases.acquire(app, reservedFor !== undefined))) continue;
      const replaced = this.#apps.get(name);
      this.#apps.set(name, app);
      this.#appsByKey.add(grant.id);
      replaced?.backend.evict(replaced, RESERVED);
      this.emit('change', name);
      return app;
    }
    if (claim.path !== undefined) throw new Refusal('path-taken', `The path ${claim.path} is taken. Choose another.`);
    throw new Refusal('name-taken', 'That name is taken. Choose another.');
  }

  release(app: App, graceMs = CLOSED_APP_GRACE_MS): void {
    if (app.cutOffAt !== undefined) return;
    app.cutOffAt = Date.now() + graceMs;
    this.#appsByKey.remove(app.grant.id);
    if (this.#apps.get(app.name) !== app) return;
    this.#apps.delete(app.name);
    this.leases?.release(app);
    this.emit('change', app.name);
  }

  /** An app has lost its link, or has got one again. */
  noteLink(app: App): void {
    this.leases?.refresh(app);
    this.emit('change', app.name);
  }

  /** Ends the apps whose key has lapsed, or whose name is now reserved for another. */
  enforceKeys(): void {
    for (const app of this.#apps.values()) {
      const isAnothers = (this.#access.reservedFor(app.name) ?? app.grant.id) !== app.grant.id;
      const reason = this.#access.whyInvalid(app.grant) ?? (isAnothers ? RESERVED : undefined);
      if (reason) app.backend.evict(app, reason);
    }
  }

  #allows({ id, names }: Grant, name: string): boolean {
    return (
      names.length === 0 || names.some((pattern) => matches(pattern, name)) || this.#access.reservedFor(name) === id
    );
  }
}
