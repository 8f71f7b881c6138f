import { script, type Script } from './script.ts'
import { APPEND } from './scripts.ts'

// The last key of each is the room's lock, and the last argument its holder's token.
const IS_HELD = "redis.call('GET', KEYS[#KEYS]) == ARGV[#ARGV]"

export const LOCK = withLock([], "return redis.call('SET', KEYS[2], ARGV[3], 'NX', 'PX', ARGV[2]) and 1 or 0")
export const RENEW_LOCK = withLock([], `if ${IS_HELD} then redis.call('PEXPIRE', KEYS[2], ARGV[2]) end`)
export const UNLOCK = withLock([], `if ${IS_HELD} then redis.call('DEL', KEYS[2]) end`)

/** One call of `APPEND`. It returns nothing if the lock is lost. */
export const APPEND_LOCKED = withLock(
  APPEND.keys,
  `local function append() ${APPEND.code.source} end
  if ${IS_HELD} then return append()[1] end`,
)

function withLock(keys: string[], source: string): Script {
  return { ...script(keys, source), usesLock: true }
}
