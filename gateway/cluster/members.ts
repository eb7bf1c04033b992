import { randomBytes } from 'node:crypto';
import { NODE_ID_LENGTH } from '../registry/other-nodes.ts';
import type { Redis } from './redis.ts';

export interface Member {
  host: string;
  port: number;
}

const BEAT_MS = 1000;
const MISSED_BEATS = 5;

/** Signs this node in until ARGV[3] ms from now, by Redis's own clock, and lists the nodes that are signed in. */
const SIGN_IN = `
  local now = redis.call('TIME')[1] * 1000
  redis.call('HSET', KEYS[1], ARGV[1], string.format('%.0f', now + ARGV[3]) .. ' ' .. ARGV[2])
  local alive, all = {}, redis.call('HGETALL', KEYS[1])
  for index = 1, #all, 2 do
    local expiry, address = all[index + 1]:match('(%d+) (.*)')
    if tonumber(expiry) < now then redis.call('HDEL', KEYS[1], all[index]) else table.insert(alive, { all[index], address }) end
  end
  return alive`;

/** The other nodes, and where they listen for each other. While Redis is away, the last list stands. */
export class Members {
  readonly nodeId = randomBytes(NODE_ID_LENGTH / 2).toString('hex');
  readonly #redis: Redis;
  readonly #others = new Map<string, Member & { features?: string[]; seenAtBeat: number }>();
  readonly #features: readonly string[];
  #beats = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(redis: Redis, features: readonly string[]) {
    this.#features = features;
    this.#redis = redis;
  }

  get ids(): string[] {
    return [...this.#others.keys()];
  }

  /** A node of the first release names none. */
  get commonFeatures(): string[] {
    const others = [...this.#others.values()];
    return this.#features.filter((feature) => others.every(({ features }) => features?.includes(feature)));
  }

  get(nodeId: string): Member | undefined {
    return this.#others.get(nodeId);
  }

  async join(self: Member): Promise<void> {
    const signIn = async (): Promise<void> => {
      const alive = await this.#redis.run<[string, string][]>(
        SIGN_IN,
        ['nodes'],
        this.nodeId,
        JSON.stringify({ ...self, features: this.#features }),
        BEAT_MS * MISSED_BEATS,
      );
      for (const [id, address] of alive)
        if (id !== this.nodeId) this.#others.set(id, { ...JSON.parse(address), seenAtBeat: this.#beats });
    };
    const beat = async (): Promise<void> => {
      await signIn();
      // Not at once: after Redis restarts, the others need a beat to sign in again.
      for (const [id, { seenAtBeat }] of this.#others) if (this.#beats - seenAtBeat > 2) this.#others.delete(id);
      this.#beats++;
    };
    await signIn();
    this.#timer = setInterval(() => beat().catch(() => undefined), BEAT_MS).unref();
    this.#redis.on('node', () => signIn().catch(() => undefined));
    await this.#redis.announce('node', this.nodeId);
  }

  close(): void {
    clearInterval(this.#timer);
  }
}
