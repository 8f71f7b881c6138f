import { YrelayError } from '../../shared/errors.ts'
import type { Logger } from '../../shared/logger.ts'
import { request, urlBelow, type Answer } from '../../shared/request.ts'
import type { Tracer } from '../../shared/tracing/tracer.ts'
import type { Access } from './access.ts'

const TIMEOUT = 5000
const TRY_AGAIN = [408, 429]
const DENIED = [401, 403, 404]

/** Asks the app. Anything but a clear yes denies; a failure to answer is an outage, and throws. */
export function permissionCallback(base: string, logger: Logger, tracer: Tracer) {
  return async (room: string, user: string): Promise<Access | undefined> => {
    const { status, text } = await tracer.call('auth.callback', () => ask(urlBelow(base, room, user), tracer.headers()))
    if (DENIED.includes(status)) return undefined
    const access = status >= 200 && status < 300 ? accessIn(text) : undefined
    if (access === 'rw' || access === 'read-only') return access
    if (access !== 'no-access') {
      logger.warn({ room, user, status }, 'The permission callback gave no known "yaccess", so access is denied')
    }
    return undefined
  }
}

async function ask(url: URL, headers: Record<string, string>): Promise<Answer> {
  try {
    const answer = await request(url, { headers: { ...headers, accept: 'application/json' }, timeout: TIMEOUT })
    if (answer.status >= 500 || TRY_AGAIN.includes(answer.status)) throw new Error(`it answered ${answer.status}`)
    return answer
  } catch (cause) {
    throw new YrelayError('unavailable', 'The permission callback is unavailable', { cause })
  }
}

function accessIn(text: string): unknown {
  try {
    return (JSON.parse(text) as { yaccess?: unknown } | null)?.yaccess
  } catch {
    // The caller reports it like any other answer that makes no sense.
    return undefined
  }
}
