import { script } from './script.ts'

/** In each shard and for each kind, which bounds what a flood of addresses can cost Redis. */
const MOST_NAMES = 4096

/** The counts of a shard are one hash, which expires whole. It returns nothing if that has no space for the name. */
export const TALLY = script(
  [],
  `local counts, name, window = KEYS[1], ARGV[1], ARGV[2]
  if redis.call('HLEN', counts) >= ${MOST_NAMES} and redis.call('HEXISTS', counts, name) == 0 then return end
  local count = redis.call('HINCRBY', counts, name, 1)
  if redis.call('PTTL', counts) < 0 then redis.call('PEXPIRE', counts, window) end
  return { count, redis.call('PTTL', counts) }`,
)
