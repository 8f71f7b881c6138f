// Lua for reading a room's stream without loading large entries.
//
// A script that looks at an entry copies all of it, and Redis serves nobody meanwhile. So a stream that has large
// entries lists them as the pending entries of its consumer group `large`, each under a consumer named
// `{tag} {bytes}`. Unlike a key of its own, that list goes when the stream goes, whichever release removes it.
// It may still name entries that were trimmed, and lacks those of the first release until one has been loaded.

/** Redis disconnects a subscriber whose buffer fills, so a larger payload is announced and then read. */
export const LARGE_BYTES = 64 * 1024

/** Every stream entry has the fields `tag` and `data`. One that something else wrote reads as empty. */
export const POSITION_OF = `
  local function tag_of(entry) return entry[2][1] == 'tag' and entry[2][2] or '' end
  local function position_of(entry) return entry[1] .. '/' .. tag_of(entry) end`

export const STREAM_READING = `${POSITION_OF}
  local function payload_of(entry) return entry[2][4] or '' end
  local function id_of(position) return string.match(position, '^[^/]*') end
  local function time_of(id) return tonumber(string.match(id, '^%d+')) end

  local function is_before(id, other)
    if time_of(id) ~= time_of(other) then return time_of(id) < time_of(other) end
    return tonumber(string.match(id, '%-(%d+)')) < tonumber(string.match(other, '%-(%d+)'))
  end

  -- The list only saves time, so a server or a user without these commands does without it.
  local function attempt(...)
    local reply = redis.pcall(...)
    if type(reply) ~= 'table' or not reply.err then return reply end
  end

  -- By stream, the ID of the newest entry on its list, or false if it has no list.
  local newest = {}
  local function newest_large(stream)
    if newest[stream] ~= nil then return newest[stream] end
    newest[stream] = false
    for _, group in ipairs(redis.call('EXISTS', stream) == 1 and attempt('XINFO', 'GROUPS', stream) or {}) do
      local fields = {}
      for index = 1, #group, 2 do fields[group[index]] = group[index + 1] end
      if fields.name == 'large' then newest[stream] = fields['last-delivered-id'] end
    end
    return newest[stream]
  end

  local function first_large(stream, from, to)
    local found = newest_large(stream) and (attempt('XPENDING', stream, 'large', from, to, 1) or {})[1]
    if not found then return nil end
    local tag, bytes = string.match(found[2], '^(.*) (%d+)$')
    return { id = found[1], position = found[1] .. '/' .. tag, bytes = tonumber(bytes), consumer = found[2] }
  end

  -- Says whether the entry is in the stream, for only then does Redis list it. Nil if Redis refuses.
  local function put_on_list(stream, id, consumer)
    local listed = attempt('XACK', stream, 'large', id)
      and attempt('XCLAIM', stream, 'large', consumer, 0, id, 'FORCE', 'JUSTID')
    return listed and #listed == 1
  end

  local function note_size(stream, id, tag, bytes)
    if bytes <= ${LARGE_BYTES} then return end
    local before = newest_large(stream)
    if not before or is_before(before, id) then
      if not attempt('XGROUP', before and 'SETID' or 'CREATE', stream, 'large', id) then return end
      newest[stream] = id
    end
    put_on_list(stream, id, tag .. ' ' .. bytes)
  end

  local function load(stream, from, to, count)
    local entries = redis.call('XRANGE', stream, from, to, 'COUNT', count)
    for _, entry in ipairs(entries) do note_size(stream, entry[1], tag_of(entry), #payload_of(entry)) end
    return entries
  end

  local function is_in(stream, position)
    if not position or position == '' then return false end
    local id = id_of(position)
    local large = first_large(stream, id, id)
    local is_listed = large and put_on_list(stream, id, large.consumer)
    if is_listed ~= nil then return is_listed and large.position == position end
    local entry = load(stream, id, id, 1)[1]
    return entry ~= nil and position_of(entry) == position
  end

  local function first_id_from(stream, from)
    while true do
      local large = first_large(stream, from, '+')
      local entry = load(stream, from, large and '(' .. large.id or '+', 1)[1]
      if entry or not large then return entry and entry[1] end
      if is_in(stream, large.position) then return large.id end
      from = '(' .. large.id
    end
  end

  local function last_position(stream, may_be_large)
    local id = may_be_large and newest_large(stream)
    local large = id and first_large(stream, id, id)
    local entry = redis.call('XREVRANGE', stream, '+', large and '(' .. id or '-', 'COUNT', '1')[1]
    if entry then return position_of(entry) end
    return large and large.position
  end

  local function trim(stream, id)
    redis.call('XTRIM', stream, 'MINID', id)
    repeat
      local large = first_large(stream, '-', '(' .. id)
    until not large or not attempt('XGROUP', 'DELCONSUMER', stream, 'large', large.consumer)
  end`
