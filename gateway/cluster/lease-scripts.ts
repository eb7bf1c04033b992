// The steps in Redis by which names change hands. KEYS are a name's lease, its key's names, its line of standbys and its hold.

/** A place in line is `since expiry keyId`. Gives the ticket that has waited longest, of one key or of any. */
const FIRST_IN_LINE = `
  local clock = redis.call('TIME')
  local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
  local function firstInLine(onlyKey)
    local places, first, firstSince = redis.call('HGETALL', KEYS[3]), nil, math.huge
    for index = 1, #places, 2 do
      local since, expiry, keyId = places[index + 1]:match('(%d+) (%d+) (.*)')
      if tonumber(expiry) < now then redis.call('HDEL', KEYS[3], places[index])
      elseif (not onlyKey or keyId == onlyKey) and tonumber(since) < firstSince then first, firstSince = places[index], tonumber(since) end
    end
    return first
  end`;

/**
 * ARGV: the new lease, its life in ms, the mode, the key's limit, the name, a standby's ticket, and then the nodes that are alive.
 * Gives 1 if it is granted, 0 if another has it or is first in line, and -1 past the limit.
 */
export const TAKE = `${FIRST_IN_LINE}
  local wanted, held, mode, ticket = cjson.decode(ARGV[1]), redis.call('GET', KEYS[1]), ARGV[3], ARGV[6]
  if ticket ~= '' then
    local since = (redis.call('HGET', KEYS[3], ticket) or ''):match('%d+') or string.format('%.0f', now)
    redis.call('HSET', KEYS[3], ticket, string.format('%s %.0f %s', since, now + 4000, wanted.keyId))
    redis.call('PEXPIRE', KEYS[3], 4000)
  end
  if held then
    held = cjson.decode(held)
    local isAlive = false
    for index = 7, #ARGV do isAlive = isAlive or ARGV[index] == held.node end
    local isOwn = held.owner == wanted.owner and (mode ~= 'renew' or held.node == wanted.node) and not (ticket ~= '' and held.node == wanted.node)
    local byReservation = mode == 'reserved' and ticket == '' and (held.isAway or not isAlive)
    local byStandby = ticket ~= '' and (held.hasDropped or not isAlive) and held.keyId == wanted.keyId and firstInLine(wanted.keyId) == ticket
    if not (isOwn or byReservation or byStandby) then return 0 end
  elseif mode ~= 'renew' and (firstInLine() or ticket) ~= ticket then
    return 0
  end
  redis.call('HDEL', KEYS[3], ticket)
  if ARGV[4] ~= '' then
    redis.call('ZREMRANGEBYSCORE', KEYS[2], 0, now)
    local isNew = mode ~= 'renew' and not redis.call('ZSCORE', KEYS[2], ARGV[5])
    if isNew and redis.call('ZCARD', KEYS[2]) >= tonumber(ARGV[4]) then return -1 end
    redis.call('ZADD', KEYS[2], now + ARGV[2], ARGV[5])
    redis.call('PEXPIRE', KEYS[2], ARGV[2])
  end
  redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
  redis.call('DEL', KEYS[4])
  return 1`;

/** ARGV: the node, the owner, the name, the hold, which has a key if its app is expected back, and for how many ms. */
export const GIVE_UP = `${FIRST_IN_LINE}
  local held = cjson.decode(redis.call('GET', KEYS[1]) or '{}')
  if held.node ~= ARGV[1] or held.owner ~= ARGV[2] then return end
  redis.call('DEL', KEYS[1])
  redis.call('ZREM', KEYS[2], ARGV[3])
  if cjson.decode(ARGV[4]).keyId or firstInLine() then redis.call('SET', KEYS[4], ARGV[4], 'PX', ARGV[5]) end`;

/** Gives the lease, the hold, and the ms that are left of that. */
export const READ = `return { redis.call('GET', KEYS[1]), redis.call('GET', KEYS[4]), redis.call('PTTL', KEYS[4]) }`;
