import type { Log } from '../base/log.ts';
import { REREAD_MS, type Store } from '../store/store.ts';
import { Redis } from './redis.ts';

/** A document, with when it was first written and how often since. */
type Copy = [born: string, revision: string, text: string];

/**
 * Gives the document. First it puts the copy in ARGV back if Redis has gone back in time: if it has an earlier
 * revision, or none, or a document that somebody began anew after finding none.
 */
const READ = `
  local held = redis.call('HMGET', KEYS[1], 'born', 'revision', 'text')
  local born, heldBorn = tonumber(ARGV[1]), tonumber(held[1])
  if born and (not heldBorn or born < heldBorn or (born == heldBorn and tonumber(ARGV[2]) > tonumber(held[2]))) then
    redis.call('HSET', KEYS[1], 'born', ARGV[1], 'revision', ARGV[2], 'text', ARGV[3])
    return ARGV
  end
  return heldBorn and held`;

const REPLACE_IF_UNCHANGED = `
  if (redis.call('HGET', KEYS[1], 'text') or '') ~= ARGV[1] then return false end
  local now = redis.call('TIME')
  redis.call('HSETNX', KEYS[1], 'born', string.format('%.0f', now[1] * 1000000 + now[2]))
  redis.call('HINCRBY', KEYS[1], 'revision', 1)
  redis.call('HSET', KEYS[1], 'text', ARGV[2])
  return redis.call('HMGET', KEYS[1], 'born', 'revision', 'text')`;

/** The same documents as in a data folder, shared by all gateways. */
export class RedisStore implements Store {
  readonly redis: Redis;
  /** Without these, a Redis that restarts empty would revoke every key, and one with an old snapshot would revive some. */
  readonly #copies = new Map<string, Copy>();
  readonly #timers: NodeJS.Timeout[] = [];

  static async open(url: string, log?: Log): Promise<RedisStore> {
    return new RedisStore(await new Redis(url, log).open());
  }

  private constructor(redis: Redis) {
    this.redis = redis;
  }

  locate(name: string): string {
    return `"${name}" in ${this.redis.address}`;
  }

  read(name: string): Promise<string | undefined> {
    return this.#run(READ, name, this.#copies.get(name) ?? []);
  }

  async update(name: string, change: (text: string | undefined) => string): Promise<void> {
    for (let written: string | undefined; written === undefined; ) {
      const before = await this.read(name);
      written = await this.#run(REPLACE_IF_UNCHANGED, name, [before ?? '', change(before)]);
    }
    await this.redis.announce('document', name);
  }

  watch(name: string, onChange: () => void): void {
    this.redis.on('document', (changed) => changed === name && onChange()).on('back', onChange);
    this.#timers.push(setInterval(onChange, REREAD_MS).unref());
  }

  close(): void {
    for (const timer of this.#timers) clearInterval(timer);
    this.redis.close();
  }

  async #run(script: string, name: string, args: string[]): Promise<string | undefined> {
    const copy = await this.redis.run<Copy | null>(script, [`document:${name}`], ...args);
    if (copy) this.#copies.set(name, copy);
    return copy?.[2];
  }
}
