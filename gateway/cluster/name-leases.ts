import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../base/errors.ts';
import type { App } from '../registry/app.ts';
import { tooManyApps } from '../registry/registry.ts';
import type { Members } from './members.ts';
import { PREFIX, type Redis } from './redis.ts';

/** What Redis holds for a name. */
export interface Lease {
  node: string;
  /** The same owner may take the name along to another node. */
  owner: string;
  isAway: boolean;
}

const MIN_LEASE_MS = 6000;
/** After an outage, running apps get this long to renew their leases before a new app can take one. */
const HEAD_START_MS = 2000;

/**
 * KEYS: the name's lease, and the names of its key. ARGV: the new lease, its life in ms, the mode, the key's limit,
 * the name, and then the nodes that are alive. Gives 1 if it is granted, 0 if another has it, and -1 past the limit.
 */
const TAKE = `
  local wanted, held, mode = cjson.decode(ARGV[1]), redis.call('GET', KEYS[1]), ARGV[3]
  if held then
    held = cjson.decode(held)
    local isAlive = false
    for index = 6, #ARGV do isAlive = isAlive or ARGV[index] == held.node end
    local isOwn = held.owner == wanted.owner and (mode ~= 'renew' or held.node == wanted.node)
    if not isOwn and not (mode == 'over-dropped' and (held.isAway or not isAlive)) then return 0 end
  end
  if ARGV[4] ~= '' then
    local now = redis.call('TIME')[1] * 1000
    redis.call('ZREMRANGEBYSCORE', KEYS[2], 0, now)
    local isNew = mode ~= 'renew' and not redis.call('ZSCORE', KEYS[2], ARGV[5])
    if isNew and redis.call('ZCARD', KEYS[2]) >= tonumber(ARGV[4]) then return -1 end
    redis.call('ZADD', KEYS[2], now + ARGV[2], ARGV[5])
    redis.call('PEXPIRE', KEYS[2], ARGV[2])
  end
  redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
  return 1`;

const GIVE_UP = `
  local held = cjson.decode(redis.call('GET', KEYS[1]) or '{}')
  if held.node ~= ARGV[1] or held.owner ~= ARGV[2] then return end
  redis.call('DEL', KEYS[1])
  redis.call('ZREM', KEYS[2], ARGV[3])`;

const UNAVAILABLE = new Refusal(
  'store-unavailable',
  'The gateway cannot reach Redis, so it cannot give out names. Try again shortly.',
  { retry: true },
);
const MOVED = new Refusal('name-taken', 'The name has gone to an app on another gateway. Choose another.');

const keysOf = ({ name, grant }: App): string[] => [`name:${name}`, `names-of:${grant.id}`];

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

  async acquire(app: App, overDropped: boolean): Promise<boolean> {
    const take = async (): Promise<number> => {
      await this.#redis.send('PING');
      const waitMs = this.#backAt + HEAD_START_MS - Date.now();
      if (waitMs > 0) await sleep(waitMs);
      return this.#take(app, overDropped ? 'over-dropped' : 'claim');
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

  release(app: App): void {
    if (this.#held.get(app.name)?.app !== app) return;
    this.#held.delete(app.name);
    if (this.#isLeaving) return;
    this.#redis.run(GIVE_UP, keysOf(app), this.#members.nodeId, app.backend.owner, app.name).catch(() => undefined);
    void this.#redis.announce('name', app.name);
  }

  async read(name: string): Promise<Lease | undefined> {
    return JSON.parse((await this.#redis.send<string | null>('GET', `${PREFIX}name:${name}`)) ?? 'null') ?? undefined;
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

  #take(app: App, mode: 'claim' | 'over-dropped' | 'renew'): Promise<number> {
    const { nodeId, ids } = this.#members;
    const lease: Lease = { node: nodeId, owner: app.backend.owner, isAway: this.#isAway(app) };
    return this.#redis.run(
      TAKE,
      keysOf(app),
      JSON.stringify(lease),
      this.#lifeMs,
      mode,
      app.grant.maxApps ?? '',
      app.name,
      nodeId,
      ...ids,
    );
  }

  async #renew(app: App): Promise<void> {
    if ((await this.#take(app, 'renew').catch(() => undefined)) === 0 && app.cutOffAt === undefined)
      app.backend.evict(app, MOVED);
  }

  #renewAll(): Promise<unknown> {
    return Promise.all([...this.#held.values()].map(({ app }) => this.#renew(app)));
  }
}
