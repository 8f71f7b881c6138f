import { hash } from 'node:crypto'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { explain, RateLimited, YrelayError } from '../../shared/errors.ts'
import type { Log, Tally } from '../../shared/log/log.ts'
import { Tallies } from '../../shared/log/tallies.ts'
import type { Logger } from '../../shared/logger.ts'
import type { Caller } from '../caller.ts'
import { networkOf } from './addresses.ts'

const MINUTE = 60_000
/** How long a request waits for the log's count, and how long the log is then left alone. */
const PATIENCE = 1000
const REST = 2000
/** A polling client needs a session on a server about once a minute at most, so only a flood of new clients gets here. */
const SESSIONS_PER_JOIN = 10

/** A user that another has named has a count of its own, or an admin could spend that of anybody. */
type Counted = Pick<Caller, 'user' | 'address'> & { namedBy?: string }

export interface RateLimitOptions {
  log: Log
  logger: Logger
  limit: number
  window?: number
}

/** Counts in the log, for all servers. While the log cannot count, this server goes on by itself from the last count. */
export class RateLimit {
  readonly #options: Required<RateLimitOptions>
  /** Apart, so that a flood of addresses cannot make this server forget users. */
  readonly #known = { users: new Tallies(), failures: new Tallies() }
  readonly #sessions = new Tallies()
  #restsUntil: number | undefined

  constructor({ window = MINUTE, ...options }: RateLimitOptions) {
    if (!Number.isSafeInteger(options.limit) || options.limit < 1)
      throw new YrelayError('invalid-setting', 'The option "rateLimit" must be a whole number above 0')
    this.#options = { ...options, window }
  }

  /** For an HTTP request or a join. Throws `rate-limited`, as the other two do. */
  async countUse(caller: Counted): Promise<void> {
    check(await this.#add('users', nameOf(caller)), this.#options.limit, 'requests and joins')
  }

  async countFailedToken({ address }: Caller): Promise<void> {
    check(await this.#add('failures', nameOf({ address })), this.#options.limit, 'failed tokens from this address')
  }

  /** For a polling client that is new to this server. It may have joined on another, and must then be able to go on. */
  countSession(caller: Counted): void {
    const { limit, window } = this.#options
    check(this.#sessions.add(nameOf(caller), window), limit * SESSIONS_PER_JOIN, 'new polling clients')
  }

  async #add(kind: 'users' | 'failures', name: string): Promise<Tally> {
    const { limit, window } = this.#options
    const known = this.#known[kind]
    // Whoever is past the limit stays so until the window ends, and costs the log nothing more.
    const last = known.get(name)
    if (last && last.count > limit) return last
    const own = known.add(name, window)
    const shared = await this.#askLog(kind, name)
    if (shared) known.set(name, shared)
    return shared ?? own
  }

  async #askLog(kind: string, name: string): Promise<Tally | undefined> {
    const { log, logger, window } = this.#options
    if (performance.now() < (this.#restsUntil ?? 0)) return undefined
    try {
      const asking = log.tally(kind, name, window)
      if (!(await finishesWithin(PATIENCE, asking))) throw new Error(`no answer within ${PATIENCE} ms`)
      if (this.#restsUntil) logger.info({}, 'RATE_LIMIT is counted across servers again')
      this.#restsUntil = undefined
      return await asking
    } catch (error) {
      if (!this.#restsUntil)
        logger.warn({ cause: explain(error) }, 'The log cannot count for RATE_LIMIT, so this server counts by itself')
      this.#restsUntil = performance.now() + REST
      return undefined
    }
  }
}

/** Short, and free of users' text. Where nobody is known, an address stands for a user. */
function nameOf({ user, namedBy, address = '' }: Counted): string {
  const own = user ? `user ${user}` : `address ${networkOf(address)}`
  return hash('sha256', namedBy === undefined ? own : JSON.stringify([namedBy, own]), 'base64url').slice(0, 22)
}

function check({ count, left }: Tally, limit: number, what: string): void {
  if (count > limit) throw new RateLimited(`Over ${limit} ${what} in a minute`, left)
}
