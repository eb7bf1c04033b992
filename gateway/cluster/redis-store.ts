import type { Log } from '../log.ts';
import { REREAD_MS, type Store } from '../store/store.ts';
import { Redis } from './redis.ts';

/** Gives the document. If Redis has lost it, the copy in ARGV[1] is put back first. */
const READ = `
  if ARGV[1] ~= '' then redis.call('SET', KEYS[1], ARGV[1], 'NX') end
  return redis.call('GET', KEYS[1])`;

const REPLACE_IF_UNCHANGED = `
  if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
  redis.call('SET', KEYS[1], ARGV[2])
  return 1`;

/** The same documents as in a data folder, shared by all gateways. */
export class RedisStore implements Store {
  readonly redis: Redis;
  /** A Redis that restarts empty would otherwise revoke every key. */
  readonly #lastRead = new Map<string, string>();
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

  async read(name: string): Promise<string | undefined> {
    const text = await this.redis.run<string | null>(READ, [`document:${name}`], this.#lastRead.get(name) ?? '');
    if (text !== null) this.#lastRead.set(name, text);
    return text ?? undefined;
  }

  async update(name: string, change: (text: string | undefined) => string): Promise<void> {
    for (;;) {
      const before = await this.read(name);
      const after = change(before);
      if (!(await this.redis.run<number>(REPLACE_IF_UNCHANGED, [`document:${name}`], before ?? '', after))) continue;
      this.#lastRead.set(name, after);
      await this.redis.announce('document', name);
      return;
    }
  }

  watch(name: string, onChange: () => void): void {
    this.redis.on('document', (changed) => changed === name && onChange()).on('back', onChange);
    this.#timers.push(setInterval(onChange, REREAD_MS).unref());
  }

  close(): void {
    for (const timer of this.#timers) clearInterval(timer);
    this.redis.close();
  }
}
