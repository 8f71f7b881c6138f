import { createHash } from 'node:crypto'
import { PAGE_BYTES, PAGE_ENTRIES } from '../log.ts'
import { ENTRY, LARGE_ENTRY, SAVED } from './notices.ts'

export type Argument = string | number | Buffer

export interface Code {
  source: string
  sha: string
  /** It takes the keys and the arguments of several calls, and gives a reply for each. */
  isRepeatable: boolean
}

export interface Script {
  /** The keys of its shard that it takes. A script about one room takes that room's stream before them. */
  keys: string[]
  code: Code
  forCluster: Code
}

/** Redis disconnects a subscriber whose buffer fills, so a larger payload is announced and then read. */
const LARGEST_PUBLISHED = 64 * 1024
const DUE_PER_QUEUE = 16

// Every stream entry has the fields `tag` and `data`. One that something else wrote reads as empty.
const POSITION_OF = `
  local function position_of(entry)
    return entry[1] .. '/' .. (entry[2][1] == 'tag' and entry[2][2] or '')
  end`

const NOW = `
  local function now()
    local time = redis.call('TIME')
    return time[1] * 1000 + math.floor(time[2] / 1000)
  end`

// A room waits in one of three sorted sets:
//   unsaved  since its first unsaved entry
//   busy     until its lease ends, or its back-off after a failure. This overrules the other two
//   resting  since its last save
// While it is busy, `taken` keeps the time of its first unsaved entry, which only the backlog's figures need.
// `rooms` lists by name those that have a stream.
const ROOM_KEYS = ['unsaved', 'busy', 'resting', 'taken', 'rooms', 'saved', 'leases', 'failures']
const ROOM = `${POSITION_OF} ${NOW}
  local stream, unsaved, busy, resting, taken, rooms, saved, leases, failures = unpack(KEYS)
  local room = ARGV[1]

  local function id_of(position) return string.match(position, '^[^/]*') end
  local function time_of(id) return tonumber(string.match(id, '^%d+')) end

  local function is_there(position)
    if not position or position == '' then return false end
    local entry = redis.call('XRANGE', stream, id_of(position), id_of(position))[1]
    return entry ~= nil and position_of(entry) == position
  end

  local function saved_position()
    local position = redis.call('HGET', saved, room)
    return is_there(position) and position or nil
  end

  local function entries_after(position, count)
    return redis.call('XRANGE', stream, position and '(' .. id_of(position) or '-', '+', 'COUNT', count)
  end`

// XADD is the first write: a full Redis refuses a script only at that point, so it happens whole or not at all.
// A worker's scripts begin by deleting something, which is never refused, so that a full Redis can be drained.
export const APPEND = repeatable(
  { keys: ['stream', 'unsaved', 'rooms'], args: ['room', 'tag', 'payload'], helpers: POSITION_OF },
  `
  local last = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', '1')[1]
  local id = redis.call('XADD', stream, '*', 'tag', tag, 'data', payload)
  redis.call('ZADD', unsaved, 'NX', string.match(id, '^%d+'), room)
  if not last then redis.call('ZADD', rooms, 0, room) end

  local position = id .. '/' .. tag
  local link = (last and position_of(last) or '') .. ' ' .. position .. ' '
  redis.call('PUBLISH', stream, #payload <= ${LARGEST_PUBLISHED} and '${ENTRY}' .. link .. payload or '${LARGE_ENTRY}' .. link)
  return position`,
)

/** Returns previous, saved and more, then a position and a payload for each entry. */
export const READ = script(
  ROOM_KEYS,
  `${ROOM}
  -- A master that has become a replica would answer with old entries. It refuses this write, which changes nothing.
  local probe = redis.pcall('HDEL', saved, '')
  if type(probe) == 'table' and string.find(probe.err, 'READONLY') then return probe end

  local saved_at = saved_position()
  local cursor = is_there(ARGV[2]) and ARGV[2] or saved_at
  local page = { cursor or '', saved_at or '', '' }

  -- XRANGE cannot stop at a size, so the steps start small and grow while the entries are small.
  local count, bytes, step = 0, 0, 2
  while true do
    local entries = entries_after(cursor, step)
    for _, entry in ipairs(entries) do
      if count == ${PAGE_ENTRIES} or bytes >= ${PAGE_BYTES} then
        page[3] = 'more'
        return page
      end
      local payload = entry[2][4] or ''
      cursor = position_of(entry)
      page[#page + 1] = cursor
      page[#page + 1] = payload
      count, bytes = count + 1, bytes + #payload
    end
    if #entries < step then return page end
    local room_left = math.floor((${PAGE_BYTES} - bytes) / (bytes / count + 1))
    step = math.max(1, math.min(step * 4, room_left, ${PAGE_ENTRIES} - count + 1))
  end`,
)

export const MARK_SAVED = script(
  ROOM_KEYS,
  `${ROOM}
  local position = ARGV[2]
  if not is_there(position) then return 0 end

  -- A worker that outlived its lease must not move the mark back.
  local saved_at = saved_position()
  if not saved_at or #redis.call('XRANGE', stream, id_of(saved_at), id_of(position), 'COUNT', 1) > 0 then
    redis.call('HDEL', saved, room)
    redis.call('HSET', saved, room, position)
    redis.call('PUBLISH', stream, '${SAVED}' .. position)
  end
  return 1`,
)

export const DUE = repeatable(
  { keys: ['unsaved', 'busy', 'resting'], args: ['save_delay', 'keep_saved_for'], helpers: NOW },
  `
  if redis.call('EXISTS', unsaved, busy, resting) == 0 then return {} end
  local time, due = now(), {}

  local function collect(queue, wait, overruled_by)
    for _, room in ipairs(redis.call('ZRANGEBYSCORE', queue, '-inf', time - wait, 'LIMIT', 0, ${DUE_PER_QUEUE})) do
      local overruled = false
      for _, other in ipairs(overruled_by) do overruled = overruled or redis.call('ZSCORE', other, room) end
      -- Left there, it would hide the rooms behind it. Releasing a room queues it afresh.
      if overruled then redis.call('ZREM', queue, room) else due[#due + 1] = room end
    end
  end

  collect(busy, 0, {})
  collect(unsaved, save_delay, { busy })
  collect(resting, keep_saved_for, { busy, unsaved })
  return due`,
)

/** Returns the number of failed visits, or nothing if the room is not due. */
export const CLAIM = script(
  ROOM_KEYS,
  `${ROOM}
  local token, save_delay, keep_saved_for, lease = ARGV[2], ARGV[3], ARGV[4], ARGV[5]

  local function due_at(queue, wait)
    local score = redis.call('ZSCORE', queue, room)
    return score and score + wait
  end

  local time = now()
  local due = due_at(busy, 0) or due_at(unsaved, save_delay) or due_at(resting, keep_saved_for)
  if not due or due > time then return nil end

  local since = redis.call('ZSCORE', unsaved, room)
  redis.call('ZREM', unsaved, room)
  redis.call('ZREM', resting, room)
  if since then redis.call('ZADD', taken, 'NX', since, room) end
  redis.call('ZADD', busy, time + lease, room)
  redis.call('HSET', leases, room, token)
  return tonumber(redis.call('HGET', failures, room) or 0)`,
)

export const RENEW = script(
  ROOM_KEYS,
  `${ROOM}
  if redis.call('HGET', leases, room) ~= ARGV[2] then return 0 end
  redis.call('ZREM', busy, room)
  redis.call('ZADD', busy, now() + ARGV[3], room)
  return 1`,
)

export const RELEASE = script(
  ROOM_KEYS,
  `${ROOM}
  local token, keep_saved_for, outcome, retry_in = ARGV[2], ARGV[3], ARGV[4], ARGV[5]
  if redis.call('HGET', leases, room) ~= token then return end
  redis.call('HDEL', leases, room)
  redis.call('ZREM', taken, room)

  local time = now()
  local saved_at = saved_position()
  local first_unsaved = entries_after(saved_at, 1)[1]
  if outcome == 'failed' then
    if first_unsaved then redis.call('ZADD', taken, time_of(first_unsaved[1]), room) end
    redis.call('HINCRBY', failures, room, 1)
    redis.call('ZADD', busy, time + retry_in, room)
    return
  end
  redis.call('HDEL', failures, room)
  redis.call('ZREM', busy, room)
  redis.call('ZREM', unsaved, room)

  -- The last saved entry stays as long as any other, so that readers can tell that they missed nothing.
  if saved_at then
    local oldest = time - keep_saved_for
    redis.call('XTRIM', stream, 'MINID', time_of(saved_at) <= oldest and id_of(saved_at) or math.max(oldest, 0))
  end

  if first_unsaved then
    redis.call('ZADD', unsaved, time_of(first_unsaved[1]), room)
  elseif outcome == 'finished' then
    redis.call('UNLINK', stream)
    redis.call('HDEL', saved, room)
    redis.call('ZREM', rooms, room)
  else
    redis.call('ZADD', resting, time, room)
  end`,
)

/** Returns the number of rooms with unsaved entries, and the age of the oldest of those. */
export const BACKLOG = script(
  ['unsaved', 'taken'],
  `${NOW}
  local unsaved, taken = unpack(KEYS)
  local time, rooms = now(), redis.call('ZCARD', unsaved)
  for _, room in ipairs(redis.call('ZRANGE', taken, 0, -1)) do
    if not redis.call('ZSCORE', unsaved, room) then rooms = rooms + 1 end
  end
  local function oldest(queue) return tonumber(redis.call('ZRANGE', queue, 0, 0, 'WITHSCORES')[2] or time) end
  return { rooms, time - math.min(oldest(unsaved), oldest(taken)) }`,
)

export const ROOMS = script(
  ['rooms'],
  `return redis.call('ZRANGEBYLEX', KEYS[1], ARGV[1], ARGV[2], 'LIMIT', 0, ARGV[3])`,
)

export const DROP_BEFORE = script(
  ROOM_KEYS,
  `${ROOM}
  if is_there(ARGV[2]) then redis.call('XTRIM', stream, 'MINID', id_of(ARGV[2])) end`,
)

/** As if a lease had just ended. */
export const HURRY = script(
  ROOM_KEYS,
  `${ROOM}
  if redis.call('ZSCORE', unsaved, room) then redis.call('ZADD', busy, 'NX', now(), room) end`,
)

function script(keys: string[], source: string, isRepeatable = false): Script {
  const codeOf = (source: string): Code => ({
    source,
    sha: createHash('sha1').update(source).digest('hex'),
    isRepeatable,
  })
  return { keys, code: codeOf(source), forCluster: codeOf(source.replaceAll("'PUBLISH'", "'SPUBLISH'")) }
}

/** A script that is called often, and does no harm if it runs twice. `names` are those of one call's keys and arguments. */
function repeatable(names: { keys: string[]; args: string[]; helpers: string }, body: string): Script {
  const share = (table: string, { length }: string[]): string[] =>
    Array.from({ length }, (_, index) => `${table}[call * ${length} + ${index + 1}]`)
  const source = `${names.helpers}
  local function once(${[...names.keys, ...names.args].join(', ')}) ${body}
  end
  local replies = {}
  for call = 0, #KEYS / ${names.keys.length} - 1 do
    replies[call + 1] = once(${[...share('KEYS', names.keys), ...share('ARGV', names.args)].join(', ')})
  end
  return replies`
  const shardKeys = names.keys.filter((key) => key !== 'stream')
  return script(shardKeys, source, true)
}
