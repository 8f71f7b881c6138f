import { finishesWithin } from '../../shared/async/deadline.ts'
import { backoff } from '../../shared/async/retry.ts'
import { explain, YrelayError } from '../../shared/errors.ts'
import type { Logger } from '../../shared/logger.ts'
import { fetchKeySet, type KeySet } from './key-set.ts'
import type { KeyFinder } from './keys.ts'

const FRESH_FOR = 10 * 60_000
/** Also the longest that a withdrawn key is trusted by a server that cannot hear of it. */
const USABLE_FOR = 24 * 3_600_000
/** Anyone can send a token with an unknown key ID. */
const COOLDOWN = 5000
/** How long old keys are held back for a fetch that may withdraw them. */
const REFRESH_PATIENCE = 1000
const FIRST_DELAY = 1000
const LONGEST_DELAY = 30_000

/** Finds keys in the set at a URL, which is fetched when it is old or lacks a key. The last one outlasts an outage. */
export function remoteKeys(url: string, logger: Logger): KeyFinder {
  const keys = new RemoteKeys(new URL(url), logger)
  return (header) => keys.find(header)
}

class RemoteKeys {
  readonly #url: URL
  readonly #logger: Logger
  #set: KeySet | undefined
  #fetchedAt = -Infinity
  #nextFetchAt = -Infinity
  #fetch: { done: Promise<void>; doneOrSlow: Promise<unknown> } | undefined
  #outage: { failures: number; cause: unknown } | undefined

  constructor(url: URL, logger: Logger) {
    this.#url = url
    this.#logger = logger
  }

  readonly find: KeyFinder = async (header) => {
    const isOld = this.#age > FRESH_FOR
    if (isOld) {
      this.#fetchIfDue()
      await this.#fetch?.doneOrSlow
    }
    let key = await this.#usable?.find(header)
    if (key) return key

    if (!isOld) this.#fetchIfDue()
    await this.#fetch?.done
    key = await this.#usable?.find(header)
    if (key) return key
    throw this.#outage
      ? new YrelayError('unavailable', 'The keys that verify tokens cannot be fetched', { cause: this.#outage.cause })
      : new YrelayError('unauthorized', 'The token names no single key of the key set')
  }

  get #age(): number {
    return Date.now() - this.#fetchedAt
  }

  get #usable(): KeySet | undefined {
    return this.#age <= USABLE_FOR ? this.#set : undefined
  }

  #fetchIfDue(): void {
    if (this.#fetch || Date.now() < this.#nextFetchAt) return
    const done = this.#refresh().finally(() => (this.#fetch = undefined))
    this.#fetch = { done, doneOrSlow: finishesWithin(REFRESH_PATIENCE, done) }
  }

  async #refresh(): Promise<void> {
    try {
      this.#set = await fetchKeySet(this.#url)
      this.#fetchedAt = Date.now()
      this.#nextFetchAt = this.#fetchedAt + COOLDOWN
      if (this.#outage) this.#logger.info({}, 'The key set can be fetched again')
      this.#outage = undefined
    } catch (cause) {
      const earlier = this.#outage?.failures ?? 0
      this.#outage = { failures: earlier + 1, cause }
      // One failure may be chance. Without keys nobody gets in, so the delay stays short.
      const delay = earlier === 0 ? 0 : backoff(earlier - 1, this.#usable ? LONGEST_DELAY : COOLDOWN, FIRST_DELAY)
      this.#nextFetchAt = Date.now() + delay
      const lastKeysServeUntil = this.#usable && new Date(this.#fetchedAt + USABLE_FOR).toISOString()
      this.#logger.warn({ cause: explain(cause), lastKeysServeUntil }, 'The key set cannot be fetched')
    }
  }
}
