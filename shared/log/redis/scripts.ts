import { PAGE_ENTRIES } from '../log.ts'
import { APPEND_KEYS } from './keys.ts'
import { ENTRY, LARGE_ENTRY, NUDGE, SAVED } from './notices.ts'
import { repeatable, script, type Script } from './script.ts'
import { LARGE_BYTES, POSITION_OF, STREAM_READING } from './stream-reading.ts'

const DUE_PER_QUEUE = 16
/** Bounds what a read loads beyond the end of its page. */
const LONGEST_STEP = 64

// As Channels.own.
export const CHANNEL_OF = `
  local function channel_of(stream, infix)
    return infix == '' and stream or (string.gsub(stream, '}:', '}:' .. infix, 1))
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
const ROOM = `${STREAM_READING} ${NOW}
  local stream, unsaved, busy, resting, taken, rooms, saved, leases, failures = unpack(KEYS)
  local room = ARGV[1]

  local function is_there(position) return is_in(stream, position) end

  local function saved_position()
    local position = redis.call('HGET', saved, room)
    return is_there(position) and position or nil
  end

  local function after(position) return position and '(' .. id_of(position) or '-' end`

const ADD_ENTRY = `
  local id = redis.call('XADD', stream, '*', 'tag', tag, 'data', payload)
  redis.call('ZADD', unsaved, 'NX', string.match(id, '^%d+'), room)
  if not last then redis.call('ZADD', rooms, 0, room) end
  local position = id .. '/' .. tag
  local link = (last or '') .. ' ' .. position .. ' '`

// XADD is the first write: a full Redis refuses a script only at that point, so it happens whole or not at all.
// A worker's scripts begin by deleting something, which is never refused, so that a full Redis can be drained.
export const APPEND = appendScript('')
export const APPEND_EVEN_IF_FULL = appendScript("redis.call('ZREM', rooms, '')")

/** For the usual keystroke: a small entry behind a small one, in database 0. Every argument and helper would cost time. */
export const APPEND_SMALL = repeatable(
  { keys: ['stream', ...APPEND_KEYS], args: ['room', 'tag', 'payload'], helpers: POSITION_OF },
  `
  local entry = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', '1')[1]
  local last = entry and position_of(entry)
  ${ADD_ENTRY}
  redis.call('PUBLISH', stream, '${ENTRY}' .. link .. payload)
  return position`,
)

/** `last_may_be_large` and `nudge` are empty for no. */
function appendScript(firstStep: string): Script {
  return repeatable(
    {
      keys: ['stream', ...APPEND_KEYS],
      args: ['room', 'tag', 'payload', 'last_may_be_large', 'infix', 'nudge'],
      helpers: STREAM_READING + CHANNEL_OF,
    },
    `${firstStep}
  local last = last_position(stream, last_may_be_large ~= '')
  ${ADD_ENTRY}
  note_size(stream, id, tag, #payload)
  local notice = #payload <= ${LARGE_BYTES} and '${ENTRY}' .. link .. payload or '${LARGE_ENTRY}' .. link
  redis.call('PUBLISH', channel_of(stream, infix), notice)
  if nudge ~= '' then redis.call('PUBLISH', stream, '${NUDGE}') end
  return position`,
  )
}

/** Returns previous, saved and more, then a position and a payload for each entry. */
export const READ = script(
  ROOM_KEYS,
  `${ROOM}
  -- A master that has become a replica would answer with old entries. It refuses this write, which changes nothing.
  local probe = redis.pcall('HDEL', saved, '')
  if type(probe) == 'table' and string.find(probe.err, 'READONLY') then return probe end

  local wanted, most_bytes = ARGV[2], tonumber(ARGV[3])
  local saved_at = saved_position()
  local cursor = wanted ~= saved_at and is_there(wanted) and wanted or saved_at
  local page = { cursor or '', saved_at or '', '' }
  local count, bytes = 0, 0

  local function fits(size)
    if count == 0 or (count < ${PAGE_ENTRIES} and bytes + size <= most_bytes) then return true end
    page[3] = 'more'
  end

  local function add(entry)
    page[#page + 1] = position_of(entry)
    page[#page + 1] = payload_of(entry)
    count, bytes = count + 1, bytes + #payload_of(entry)
  end

  -- XRANGE cannot stop at a size, so the steps start small and grow while the entries are small.
  local from, step = after(cursor), 1
  while true do
    local large = first_large(stream, from, '+')
    repeat
      local asked = step
      local entries = load(stream, from, large and '(' .. large.id or '+', asked)
      for _, entry in ipairs(entries) do
        if not fits(#payload_of(entry)) then return page end
        add(entry)
        from = '(' .. entry[1]
      end
      local room_left = math.floor((most_bytes - bytes) / (bytes / math.max(count, 1) + 1))
      step = math.max(1, math.min(step * 4, room_left, ${LONGEST_STEP}))
    until #entries < asked
    if not large or not fits(large.bytes) then return page end
    local entry = redis.call('XRANGE', stream, large.id, large.id)[1]
    if entry then add(entry) end
    from = '(' .. large.id
  end`,
)

export const MARK_SAVED = script(
  ROOM_KEYS,
  `${ROOM} ${CHANNEL_OF}
  local position, infix = ARGV[2], ARGV[3]
  if not is_there(position) then return 0 end

  -- A worker that outlived its lease must not move the mark back.
  local saved_at = saved_position()
  if not saved_at or not is_before(position, saved_at) then
    redis.call('HDEL', saved, room)
    redis.call('HSET', saved, room, position)
    redis.call('PUBLISH', channel_of(stream, infix), '${SAVED}' .. position)
    -- Whatever it has missed, an older process must not take a stream that is then removed for a quiet room.
    if infix ~= '' then redis.call('PUBLISH', stream, '${NUDGE}') end
  end
  return 1`,
)

/** Returns nothing if all queues are empty. Otherwise, how long the first room of each has waited, then those that are due. */
export const DUE = repeatable(
  { keys: ['unsaved', 'busy', 'resting', 'taken'], args: ['save_delay', 'keep_saved_for'], helpers: NOW },
  `
  if redis.call('EXISTS', unsaved, busy, resting) == 0 then return {} end
  local time = now()

  local function age_of_first(queue)
    local score = redis.call('ZRANGE', queue, 0, 0, 'WITHSCORES')[2]
    return score ~= nil and time - score
  end
  local due = { age_of_first(unsaved), age_of_first(busy), age_of_first(resting) }

  local function collect(queue, wait, overruled_by)
    for _, room in ipairs(redis.call('ZRANGEBYSCORE', queue, '-inf', time - wait, 'LIMIT', 0, ${DUE_PER_QUEUE})) do
      local overruled = false
      for _, other in ipairs(overruled_by) do overruled = overruled or redis.call('ZSCORE', other, room) end
      if overruled then
        -- Left there, it would hide the rooms behind it. Releasing a room queues it afresh.
        local since = redis.call('ZSCORE', queue, room)
        redis.call('ZREM', queue, room)
        -- Until then, the backlog has to go on counting it.
        if queue == unsaved then redis.call('ZADD', taken, 'NX', since, room) end
      else
        due[#due + 1] = room
      end
    end
  end

  if due[2] then collect(busy, 0, {}) end
  if due[1] then collect(unsaved, save_delay, { busy }) end
  if due[3] then collect(resting, keep_saved_for, { busy, unsaved }) end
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
  local first_unsaved = first_id_from(stream, after(saved_at))
  if outcome == 'failed' then
    if first_unsaved then redis.call('ZADD', taken, time_of(first_unsaved), room) end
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
    trim(stream, time_of(saved_at) <= oldest and id_of(saved_at) or string.format('%.0f-0', math.max(oldest, 1)))
  end

  if first_unsaved then
    redis.call('ZADD', unsaved, time_of(first_unsaved), room)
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
  if is_there(ARGV[2]) then trim(stream, id_of(ARGV[2])) end`,
)

/** As if a lease had just ended. Says whether that made the room due. */
export const HURRY = script(
  ROOM_KEYS,
  `${ROOM}
  if not redis.call('ZSCORE', unsaved, room) then return 0 end
  redis.call('ZREM', busy, '')
  return redis.call('ZADD', busy, 'NX', now(), room)`,
)

export const TIME = script([], `${NOW} return now()`)
