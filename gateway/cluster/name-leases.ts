import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../base/errors.ts';
import type { App } from '../registry/app.ts';
import { type Hold, RELOAD_MS } from '../registry/holds.ts';
import type { LeaseRequest } from '../registry/leases.ts';
import type { Policy } from '../registry/policy.ts';
import { TAKEN_OVER, tooManyApps } from '../registry/registry.ts';
import { GIVE_UP, READ, TAKE } from './lease-scripts.ts';
import type { Members } from './members.ts';
import { PREFIX, type Redis } from './redis.ts';

/** What Redis holds for a name. */
export interface Lease {
  node: string;
  /** The same owner may take the name along to another node. */
  owner: string;
  isAway: boolean;
  /** These two are absent in a lease of release 1.0.0. A tab that has dropped is away by its own fault, not its node's. */
  keyId?: string;
  hasDropped?: boolean;
  policy?: Policy;
}

const MIN_LEASE_MS = 6000;
/** After an outage, running apps get this long to renew their leases before a new app can take one. */
const HEAD_START_MS = 2000;

const UNAVAILABLE = new Refusal(
  'store-unavailable',
  'The gateway cannot reach Redis, so it cannot give out names. Try again shortly.',
  { retry: true },
);
const MOVED = new Refusal('name-taken', 'The name has gone to an app on another gateway. Choose another.');

const keysOf = (name: string, keyId = ''): string[] => [
  `name:${name}`,
  `names-of:${keyId}`,
  `standbys:${name}`,
  `hold:${name}`,
];

/** This node's leases. Those of a node that dies run out by themselves, which holds its names for their tabs meanwhile. */
export class NameLeases {
  readonly #redis: Redis;
  readonly #members: Members;
  readonly #lifeMs: number;
  /** Each app, and whether its lease says that it is away. */
  readonly #held = new Map<string, { app: App; isAway: boolean }>();
  readonly #timer: NodeJS.Timeout;
  #backAt = 0;
  #isLeaving = false;

  constructor(redis: Redis, members: Members, holdSeconds: number) {
    this.#redis = redis;
    this.#members = members;
    this.#lifeMs = Math.max(MIN_LEASE_MS, Math.round(holdSeconds * 1000));
    this.#timer = setInterval(() => this.#renewAll(), this.#lifeMs / 3).unref();
    redis.on('back', () => {
      this.#backAt = Date.now();
      void this.#renewAll();
    });
    redis.on('name', (name) => {
      const app = this.#held.get(name)?.app;
      if (app) void this.#renew(app);
    });
  }

  async acquire(app: App, { isReserved, ticket }: LeaseRequest): Promise<boolean> {
    const take = async (): Promise<number> => {
      await this.#redis.send('PING');
      const waitMs = this.#backAt + HEAD_START_MS - Date.now();
      if (waitMs > 0) await sleep(waitMs);
      return this.#take(app, isReserved ? 'reserved' : 'claim', ticket);
    };
    const verdict = await take().catch(() => Promise.reject(UNAVAILABLE));
    if (verdict < 0) throw tooManyApps(app.grant);
    if (verdict === 0) return false;
    this.#held.set(app.name, { app, isAway: false });
    await this.#redis.announce('name', app.name);
    return true;
  }

  refresh(app: App): void {
    const held = this.#held.get(app.name);
    if (held?.app !== app || held.isAway === this.#isAway(app)) return;
    held.isAway = this.#isAway(app);
    void this.#renew(app);
    void this.#redis.announce('name', app.name);
  }

  leaveLine(name: string, ticket: string): void {
    this.#redis.send('HDEL', `${PREFIX}standbys:${name}`, ticket).catch(() => undefined);
  }

  release(app: App, isExpectedBack: boolean): void {
    if (this.#held.get(app.name)?.app !== app) return;
    this.#held.delete(app.name);
    if (this.#isLeaving) return;
    const hold = JSON.stringify({ keyId: isExpectedBack ? app.grant.id : undefined, policy: app.policy });
    const args = [this.#members.nodeId, app.backend.owner, app.name, hold, RELOAD_MS];
    this.#redis.run(GIVE_UP, keysOf(app.name, app.grant.id), ...args).catch(() => undefined);
    void this.#redis.announce('name', app.name);
  }

  async read(name: string): Promise<{ lease?: Lease; hold?: Hold }> {
    const [lease, hold, leftMs] = await this.#redis.run<[string | null, string | null, number]>(READ, keysOf(name));
    if (lease) return { lease: JSON.parse(lease) };
    return hold === null ? {} : { hold: { ...JSON.parse(hold), until: Date.now() + leftMs } };
  }

  /** The leases stay, marked as away, so that visitors wait and the names are still there when the tabs turn up elsewhere. */
  async leave(): Promise<void> {
    this.#isLeaving = true;
    clearInterval(this.#timer);
    for (const { app } of this.#held.values()) this.refresh(app);
    await this.#redis.send('PING').catch(() => undefined);
  }

  #isAway({ backend }: App): boolean {
    return this.#isLeaving || backend.awaySince !== undefined;
  }

  #take(app: App, mode: 'claim' | 'reserved' | 'renew', ticket = ''): Promise<number> {
    const { nodeId, ids } = this.#members;
    const lease: Lease = {
      node: nodeId,
      owner: app.backend.owner,
      isAway: this.#isAway(app),
      keyId: app.grant.id,
      policy: app.policy,
      hasDropped: !this.#isLeaving && app.backend.awaySince !== undefined,
    };
    return this.#redis.run(
      TAKE,
      keysOf(app.name, app.grant.id),
      JSON.stringify(lease),
      this.#lifeMs,
      mode,
      app.grant.maxApps ?? '',
      app.name,
      ticket,
      nodeId,
      ...ids,
    );
  }

  async #renew(app: App): Promise<void> {
    if ((await this.#take(app, 'renew').catch(() => undefined)) === 0 && app.cutOffAt === undefined)
      app.backend.evict(app, app.waits || app.backend.awaySince !== undefined ? TAKEN_OVER : MOVED);
  }

  #renewAll(): Promise<unknown> {
    return Promise.all([...this.#held.values()].map(({ app }) => this.#renew(app)));
  }
}
