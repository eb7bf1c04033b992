import { randomUUID } from 'node:crypto';
import type { KeptState } from '../base/admin-api.ts';
import {
  CHUNK_BYTES,
  DamagedRecord,
  type Entry,
  firstOf,
  type KeptRecord,
  type KeptRequest,
  type KeptResult,
  type KeptStore,
  keptRequest,
  keptResult,
  parseStored,
  type Range,
  type Usage,
} from '../kept/kept-store.ts';
import { PREFIX, type Redis } from './redis.ts';

const CLAIM_MS = 6000;
/** A body that is never finished goes by itself. */
const UNFINISHED_MS = 600_000;

/**
 * KEYS[1] has the last id, and the bytes of each box and of all. The box's own keys start with KEYS[2]: a set of ids for each
 * state, and a hash for each record, which names the list that has its body in Base64. ARGV[1] is an id.
 */
const BOX = `
  local record = KEYS[2] .. ARGV[1]
  local function count(bytes)
    redis.call('HINCRBY', KEYS[1], KEYS[2], bytes)
    redis.call('HINCRBY', KEYS[1], 'all', bytes)
  end`;

const ADD_CHUNK = `redis.call('RPUSH', KEYS[1], ARGV[1]) redis.call('PEXPIRE', KEYS[1], ${UNFINISHED_MS})`;

const COMMIT = `${BOX}
  if redis.call('LLEN', ARGV[3]) ~= tonumber(ARGV[5]) then return redis.error_reply('the body was lost') end
  local now = redis.call('TIME')
  local id = string.format('%.0f', math.max(now[1] * 1000000 + now[2], (redis.call('HGET', KEYS[1], 'last') or 0) + 1))
  redis.call('HSET', KEYS[1], 'last', id)
  redis.call('HSET', KEYS[2] .. id, 'state', 'owed', 'request', ARGV[2], 'body', ARGV[3], 'bytes', ARGV[4])
  redis.call('PERSIST', ARGV[3])
  redis.call('ZADD', KEYS[2] .. 'owed', id, id)
  redis.call('SET', KEYS[2] .. id .. ':claim', '', 'PX', ${CLAIM_MS})
  count(ARGV[4])
  return id`;

const OLDEST_UNCLAIMED = `
  for rank = 0, redis.call('ZCARD', KEYS[2] .. 'owed') - 1 do
    local id = redis.call('ZRANGE', KEYS[2] .. 'owed', rank, rank)[1]
    if redis.call('EXISTS', KEYS[2] .. id .. ':claim') == 0 then return id end
  end`;

/** A node that has lost the app may report its failure after another has delivered the request. */
const SETTLE = `${BOX}
  local state = redis.call('HGET', record, 'state')
  if not state or state == 'delivered' then return end
  redis.call('ZREM', KEYS[2] .. state, ARGV[1])
  redis.call('ZADD', KEYS[2] .. ARGV[2], ARGV[1], ARGV[1])
  redis.call('HSET', record, 'state', ARGV[2], 'result', ARGV[3])
  if ARGV[2] == 'delivered' then redis.call('HINCRBY', record, 'bytes', #ARGV[3]) count(#ARGV[3]) end`;

/** With ARGV[2] it is renamed, not deleted. */
const TAKE_OUT = `${BOX}
  local listed = 0
  for _, state in ipairs({ 'owed', 'delivered', 'failed' }) do listed = listed + redis.call('ZREM', KEYS[2] .. state, ARGV[1]) end
  local held = redis.call('HMGET', record, 'bytes', 'body')
  if listed == 0 or not held[1] then return listed end
  count(-held[1])
  if ARGV[2] then redis.call('RENAME', record, record .. ARGV[2]) else redis.call('DEL', record, held[2]) end
  return listed`;

const READ = `${BOX}
  local held = redis.call('HMGET', record, 'state', 'request', 'result')
  for _, state in ipairs({ 'owed', 'delivered', 'failed' }) do
    if redis.call('ZSCORE', KEYS[2] .. state, ARGV[1]) then return { state, held[2], held[3] } end
  end`;

const USAGE = `
  local function size(state) return redis.call('ZCARD', KEYS[2] .. state) end
  return { size('owed'), size('delivered'), size('failed'), redis.call('HGET', KEYS[1], KEYS[2]) }`;

const keyOf = (box: string, part: string | number): string => `${PREFIX}kept:${box}:${part}`;

/** Keeps requests where every node finds them. They are as durable as Redis is set up to be. */
export class RedisKeptStore implements KeptStore {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  async append(box: string, body: AsyncIterable<Uint8Array>, describe: () => KeptRequest): Promise<number> {
    const list = `kept-body:${randomUUID()}`;
    let chunks = 0;
    try {
      for await (const given of body) {
        for (let start = 0; start < given.length; start += CHUNK_BYTES, chunks++) {
          await this.#redis.run(
            ADD_CHUNK,
            [list],
            Buffer.from(given.subarray(start, start + CHUNK_BYTES)).toString('base64'),
          );
        }
      }
    } catch (error) {
      this.#redis.send('DEL', PREFIX + list).catch(() => undefined);
      throw error;
    }
    const request = describe();
    const text = JSON.stringify(request);
    return Number(await this.#run(COMMIT, box, '', text, PREFIX + list, request.bodyBytes + text.length, chunks));
  }

  async renewClaim(box: string, id: number): Promise<void> {
    await this.#redis.send('PEXPIRE', keyOf(box, `${id}:claim`), CLAIM_MS);
  }

  async releaseClaim(box: string, id: number): Promise<void> {
    await this.#redis.send('DEL', keyOf(box, `${id}:claim`));
  }

  async oldestUnclaimed(box: string): Promise<number | undefined> {
    return Number(await this.#run(OLDEST_UNCLAIMED, box)) || undefined;
  }

  async list(box: string, { states, after, before, limit }: Range): Promise<Entry[]> {
    const [command, from, to] =
      after === undefined
        ? ['ZREVRANGEBYSCORE', before ? `(${before}` : '+inf', '-inf']
        : ['ZRANGEBYSCORE', `(${after}`, '+inf'];
    const listState = async (state: KeptState): Promise<Entry[]> =>
      (await this.#redis.send<string[]>(command, keyOf(box, state), from, to, 'LIMIT', 0, limit)).map((id) => ({
        id: Number(id),
        state,
      }));
    return firstOf((await Promise.all(states.map(listState))).flat(), { after, limit });
  }

  async read(box: string, id: number): Promise<KeptRecord | undefined> {
    const [state, text, result] =
      (await this.#run<[KeptState, string | null, string | null] | null>(READ, box, id)) ?? [];
    if (!state) return undefined;
    const request = parseStored(keptRequest, text);
    if (!request) throw new DamagedRecord('its description cannot be read');
    return { id, state, request, result: parseStored(keptResult, result) };
  }

  async *readBody(box: string, { id }: KeptRecord): AsyncGenerator<Uint8Array> {
    const list = (await this.#redis.send<string | null>('HGET', keyOf(box, id), 'body')) ?? `${PREFIX}none`;
    for (let index = 0; ; index++) {
      const chunk = await this.#redis.send<string | null>('LINDEX', list, index);
      if (chunk === null) return;
      yield Buffer.from(chunk, 'base64');
    }
  }

  async settle(box: string, id: number, state: KeptState, result: KeptResult): Promise<void> {
    await this.#run(SETTLE, box, id, state, JSON.stringify(result));
  }

  async remove(box: string, id: number): Promise<boolean> {
    return (await this.#run<number>(TAKE_OUT, box, id)) > 0;
  }

  async setAside(box: string, id: number): Promise<string | undefined> {
    return (await this.#run<number>(TAKE_OUT, box, id, ':damaged')) > 0
      ? `${keyOf(box, id)}:damaged in Redis`
      : undefined;
  }

  async usage(box: string): Promise<Usage> {
    const [owed, delivered, failed, bytes] = await this.#run<[number, number, number, string | null]>(USAGE, box);
    return { owed, delivered, failed, bytes: Number(bytes) };
  }

  async totalBytes(): Promise<number> {
    return Number(await this.#redis.send('HGET', `${PREFIX}kept`, 'all'));
  }

  #run<Reply>(script: string, box: string, ...args: (string | number)[]): Promise<Reply> {
    return this.#redis.run(script, ['kept', `kept:${box}:`], ...args);
  }
}
