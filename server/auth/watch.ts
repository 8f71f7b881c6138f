import type { Logger } from '../../shared/logger.ts'
import { causeOf } from '../report.ts'
import { askForGrant, isDenial, tokenExpired, type VisitorGrant } from './access.ts'

/** A longer timer would fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1
/** How long before a token expires its holder is asked for the next. */
const RENEWAL_TIME = 10_000

export interface GrantHolder {
  onGrant(grant: VisitorGrant): void
  onExpiring(): void
  refuse(error: unknown): void
}

export interface WatchOptions {
  recheckInterval: number
  logger: Logger
}

/** Keeps one grant true while it is in use: asks about it again, and ends it with its token. */
export class GrantWatch {
  readonly #room: string
  readonly #grant: VisitorGrant
  readonly #holder: GrantHolder
  readonly #options: WatchOptions
  #recheckTimer: NodeJS.Timeout | undefined
  #expiryTimer: NodeJS.Timeout | undefined
  #rechecks = 0
  #lastAnswered = 0
  #isStopped = false

  constructor(room: string, grant: VisitorGrant, holder: GrantHolder, options: WatchOptions) {
    this.#room = room
    this.#grant = grant
    this.#holder = holder
    this.#options = options
    // A crowd that came together is not asked about together.
    if (options.recheckInterval > 0) this.#recheckIn(options.recheckInterval * (0.1 + 0.9 * Math.random()))
    if (grant.visitor.expiresAt < Infinity) this.#awaitExpiry()
  }

  async recheck(): Promise<void> {
    const recheck = ++this.#rechecks
    try {
      const grant = await askForGrant(this.#grant.visitor, this.#room)
      if (this.#takeAnswer(recheck)) this.#holder.onGrant(grant)
    } catch (error) {
      if (isDenial(error)) {
        if (this.#takeAnswer(recheck)) this.#holder.refuse(error)
      } else {
        this.#options.logger.warn({ cause: causeOf(error) }, 'Access could not be rechecked, and stays as it is')
      }
    }
  }

  stop(): void {
    this.#isStopped = true
    clearTimeout(this.#recheckTimer)
    clearTimeout(this.#expiryTimer)
  }

  /** A slow answer must not undo a later one. A later question alone overrules nothing, since it may get no answer. */
  #takeAnswer(recheck: number): boolean {
    if (this.#isStopped || recheck < this.#lastAnswered) return false
    this.#lastAnswered = recheck
    return true
  }

  #recheckIn(delay: number): void {
    this.#recheckTimer = later(delay, () => {
      void this.recheck().then(() => this.#isStopped || this.#recheckIn(this.#options.recheckInterval))
    })
  }

  #awaitExpiry(): void {
    const left = this.#grant.visitor.expiresAt - Date.now()
    // Not at once for a token that is about to end: a client that has no other would send it again and again.
    const askIn = Math.max(left - RENEWAL_TIME, left / 2, 250)
    this.#expiryTimer = later(Math.min(askIn, left), () => {
      if (askIn > LONGEST_TIMER) return this.#awaitExpiry()
      if (askIn < left) this.#holder.onExpiring()
      this.#expiryTimer = later(left - askIn, () => this.#holder.refuse(tokenExpired()))
    })
  }
}

function later(delay: number, work: () => void): NodeJS.Timeout {
  return setTimeout(work, Math.min(Math.max(Math.ceil(delay), 0), LONGEST_TIMER))
}
