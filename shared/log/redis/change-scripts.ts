import { BROADCAST } from './notices.ts'
import { script } from './script.ts'
import { CHANNEL_OF } from './scripts.ts'

// The feed is one sorted set, so that it expires or is evicted whole. Its members are `s{room}` and `d{room}`, scored by
// position. The first is always `#{epoch}`, whose score is that of the last change that was dropped.
// Each script's first write removes something, which a full Redis allows, and a replica refuses.

/** The expiry is moved on only in such steps, so that most reads write nothing. */
const RENEWAL_STEP = 60 * 60 * 1000

const FEED = `
  local feed = KEYS[1]
  local function digits(number) return string.format('%.0f', number) end
  local function at(rank) return redis.call('ZRANGE', feed, rank, rank, 'WITHSCORES') end

  local function now()
    local time = redis.call('TIME')
    return time[1] * 1000000 + time[2]
  end

  local function drop_oldest(count)
    if count < 1 then return end
    local epoch, last = at(0)[1], at(count)[2]
    redis.call('ZREMRANGEBYRANK', feed, 1, count)
    redis.call('ZADD', feed, last, epoch)
  end`

export const RECORD_CHANGE = script(
  [],
  `${FEED} ${CHANNEL_OF}
  local room, letter, most, channel, infix = unpack(ARGV)
  -- Before the look, which a replica would answer from old data.
  redis.call('ZREM', feed, '')
  local last = at(-1)[2]
  if not last then return end
  redis.call('ZREM', feed, 's' .. room)
  redis.call('ZADD', feed, digits(math.max(now(), last + 1)), letter .. room)
  drop_oldest(redis.call('ZCARD', feed) - 1 - most)
  redis.call('PUBLISH', channel_of(channel, infix), '${BROADCAST}' .. room)`,
)

/** Returns the epoch, the start and the end, and then a member and a position for each change. */
export const READ_CHANGES = script(
  [],
  `${FEED}
  local new_epoch, keep_for, after, limit = ARGV[1], tonumber(ARGV[2]), ARGV[3], ARGV[4]
  local time = now()
  redis.call('ZREM', feed, '')
  local ttl = redis.call('PTTL', feed)
  if ttl == -2 then redis.call('ZADD', feed, digits(time), '#' .. new_epoch) end
  if ttl < keep_for then redis.call('PEXPIRE', feed, digits(keep_for + math.min(keep_for, ${RENEWAL_STEP}))) end
  -- A little at a time, since Redis serves nobody meanwhile.
  drop_oldest(math.min(redis.call('ZCOUNT', feed, '-inf', digits(time - keep_for * 1000)) - 1, 1000))

  -- A server gets a new replication ID when it starts, and when it is promoted. Either can lose the last writes.
  local info = redis.pcall('INFO', 'replication')
  local server = type(info) == 'string' and string.match(info, 'master_replid:(%x+)') or ''

  local first = at(0)
  local reply = { first[1] .. server, first[2], at(-1)[2] }
  if after == '' then return reply end
  local from = digits(math.max(tonumber(after), tonumber(first[2])))
  for _, field in ipairs(redis.call('ZRANGEBYSCORE', feed, '(' .. from, '+inf', 'WITHSCORES', 'LIMIT', 0, limit)) do
    reply[#reply + 1] = field
  end
  return reply`,
)
