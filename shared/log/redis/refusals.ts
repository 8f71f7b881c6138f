import { YrelayError } from '../../errors.ts'

/** Upstash's "max request size exceeded", Redis's own "invalid bulk length", and what other proxies say. */
const TOO_LARGE =
  /(request|response|reply|command|message) size|invalid bulk length|too (large|big|long)|exceeds .*(size|length)/i
/** Upstash's limit on a whole stream, which a worker's trimming lifts unless one entry is to blame. */
const STREAM_TOO_LARGE = /max single record size exceeded(?:\D+(\d+))?/
const UPSTASH_RECORD_BYTES = 100 * 1024 * 1024
/** Redis 6 puts words of its own before a script's error. The rest are proxies that have lost their Redis, and quotas. */
const PASSING = [
  /(^|[ -])(OOM|LOADING|READONLY|BUSY|MISCONF|NOREPLICAS|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|MOVED|ASK|NOSCRIPT)\b/,
  /upstream|backend|timed? ?out|connection|unavailable|try again|quota|(requests?|rate) limit|max number of clients/i,
  STREAM_TOO_LARGE,
]

/** Whether it is an answer, and not the lack of one. */
export function isReply(error: unknown): error is Error {
  return error instanceof Error && error.name === 'ReplyError'
}

/** The error that Redis answered a failed `Connection.send` with, if it answered. */
export function replyIn(error: unknown): Error | undefined {
  return error instanceof Error && error.message === 'Redis' && isReply(error.cause) ? error.cause : undefined
}

export function isTooLarge(error: unknown): boolean {
  return TOO_LARGE.test(replyIn(error)?.message ?? '')
}

export function editTooLarge(bytes: number, cause: unknown): YrelayError {
  return new YrelayError('too-large', `The edit is too large for the log, at ${bytes} bytes`, { cause })
}

/** Turns the failure of an append into a `YrelayError`, unless waiting can cure it. */
export function judgeAppend(error: unknown, bytes: number): unknown {
  const reply = replyIn(error)
  if (!reply) return error
  const stream = STREAM_TOO_LARGE.exec(reply.message)
  if (isTooLarge(error) || (stream && bytes >= Number(stream[1] ?? UPSTASH_RECORD_BYTES))) {
    return editTooLarge(bytes, reply)
  }
  if (PASSING.some((pattern) => pattern.test(reply.message))) return error
  return new YrelayError('unavailable', 'The log refuses the edit', { cause: reply })
}
