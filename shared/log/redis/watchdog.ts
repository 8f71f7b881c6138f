import type { Redis } from 'ioredis'

const INTERVAL = 2000
const SILENT_INTERVALS = 3
/** Often enough for proxies and NAT that close idle connections. */
const IDLE_INTERVALS = 15
const SLOWEST_BYTES_PER_INTERVAL = 4 * 1024 * 1024
const PONG_BYTES = '+PONG\r\n'.length
const SUBSCRIBER_PONG_BYTES = '*2\r\n$4\r\npong\r\n$0\r\n\r\n'.length

export class Silence extends Error {}

/**
 * Ends a connection that has gone silent. A link that drops packets never closes by itself.
 * Hosts bill pings, so they are frequent only while `hasListeners` and nothing else is being heard.
 */
export function watch(redis: Redis, hasListeners: () => boolean, onError: (error: unknown) => void): NodeJS.Timeout {
  let progress = 0
  let silentIntervals = 0
  let idleIntervals = 0
  let allowed = SILENT_INTERVALS
  let wasWaiting = false
  let pongBytes = 0
  return setInterval(() => {
    if (redis.status !== 'ready' && redis.status !== 'connect') return
    const { stream } = redis
    const heard = Math.abs(stream.bytesRead - progress)
    progress = stream.bytesRead
    const isWaiting = redis.status === 'connect' || redis.commandQueue.length > 0
    const heardOnlyPong = heard <= pongBytes
    pongBytes = 0
    idleIntervals = heard > 0 ? 0 : idleIntervals + 1
    silentIntervals = heard === 0 && (isWaiting || hasListeners()) ? silentIntervals + 1 : 0
    // A large entry can take a while to leave, and is not silence. What is written behind it excuses nothing.
    if (heard > 0 || !wasWaiting) allowed = SILENT_INTERVALS + stream.writableLength / SLOWEST_BYTES_PER_INTERVAL
    wasWaiting = isWaiting
    if (silentIntervals >= Math.floor(allowed)) {
      silentIntervals = 0
      stream.destroy(new Silence(`no answer for ${(SILENT_INTERVALS * INTERVAL) / 1000} s`))
    } else if (!isWaiting && (hasListeners() ? heardOnlyPong : idleIntervals >= IDLE_INTERVALS)) {
      wasWaiting = true
      pongBytes = redis.mode === 'subscriber' ? SUBSCRIBER_PONG_BYTES : PONG_BYTES
      redis.ping().catch(onError)
    }
  }, INTERVAL).unref()
}
