import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../../shared/async/retry.ts'
import type { Backends } from '../../shared/backends.ts'
import { explain, hasCode, YrelayError } from '../../shared/errors.ts'
import { Mistake } from '../mistake.ts'
import { checkSource } from './check-source.ts'
import { Checkpoints, type Checkpoint } from './checkpoint.ts'
import { copyDocument, PARTS, type Outcome, type Unannounced } from './document.ts'
import { Refusal, type Source } from './source.ts'

const PAGE = 200
const AT_ONCE = 8
/** Below the idle timeouts of common proxies. */
const WAIT = 20_000
const LONGEST_DELAY = 30_000
/** With this many documents failing, it takes on no more. */
const MOST_PENDING = 10_000
/** With `once`, for a document and for the source. */
const ATTEMPTS = 4

export interface MirrorOptions {
  prefix: string
  /** Ends once it has caught up. */
  once?: boolean
  /** Compares every document, as at the first start. */
  listAgain?: boolean
  stop: AbortSignal
}

interface Pending {
  unannounced: Unannounced
  failures: number
  retryAt: number
  cause?: string
}

/** Follows a source's feed of changes, and copies each document that it names. */
export class Mirror {
  readonly counts: Record<Outcome, number> = { copied: 0, deleted: 0, unchanged: 0, ahead: 0 }
  readonly #backends: Backends
  readonly #source: Source
  readonly #options: MirrorOptions
  readonly #pending = new Map<string, Pending>()
  /** Those of them that were deleted only here. They count in the lag, but wait until the feed names them again. */
  readonly #diverged = new Set<string>()
  readonly #startedAt = Date.now()
  #scope: string
  #place: Omit<Checkpoint, 'pending'> | undefined
  #saved: string | undefined
  /** Whether the last round came to the end of the feed, and of any listing. */
  #isAtEnd = false
  /** Whether the feed's last answer had no changes. Only then does the next read wait. */
  #wasEmpty = false
  #isIdle = false
  #hasBeenServed = false

  constructor(backends: Backends, source: Source, options: MirrorOptions) {
    this.#backends = backends
    this.#source = source
    this.#options = options
    this.#scope = source.scope
  }

  /** In milliseconds: how long ago it last held all that the source had saved. */
  get lag(): number {
    return this.#isIdle ? 0 : Date.now() - (this.#place?.completeAt ?? this.#startedAt)
  }

  get pending(): number {
    return this.#pending.size
  }

  get isListing(): boolean {
    return this.#place?.listing !== undefined
  }

  async run(): Promise<void> {
    const { once, stop } = this.#options
    for (let failures = 0; !stop.aborted;) {
      try {
        await this.#round()
        failures = 0
        if (once && (this.#isAtEnd || this.#isFull) && this.#nextRetry() === Infinity) break
      } catch (error) {
        if (stop.aborted) break
        this.#isAtEnd = false
        this.#giveUpIfHopeless(error, failures + 1)
        this.#backends.logger.warn({ cause: explain(error) }, 'The mirror is held up, and tries again')
        await this.#pause(backoff(failures++, LONGEST_DELAY))
      }
    }
    await this.#save()
  }

  get #isFull(): boolean {
    return this.pending - this.#diverged.size >= MOST_PENDING
  }

  get #checkpoints(): Checkpoints {
    return new Checkpoints(this.#backends, this.#source.url, this.#options.prefix, this.#scope)
  }

  async #round(): Promise<void> {
    const place = (this.#place ??= await this.#resume())
    if (!this.#hasBeenServed) await checkSource(this.#backends, this.#source, this.#options.prefix)
    const untilRetry = Math.max(this.#nextRetry() - Date.now(), 0)
    let readAt: number | undefined
    if (this.#isFull || (this.#options.once && this.#isAtEnd)) {
      await this.#pause(Math.min(untilRetry, WAIT))
    } else {
      readAt = await this.#takeNames(place, this.#isAtEnd && this.#wasEmpty ? Math.min(untilRetry, WAIT) : 0)
    }
    // Before the copying, so that a restart knows which documents may be half done.
    await this.#save()
    await this.#copyPending()
    if (this.#isAtEnd && this.pending === 0) place.completeAt = readAt ?? place.completeAt
  }

  async #resume(): Promise<Omit<Checkpoint, 'pending'>> {
    const { pending, ...place } = await this.#checkpoints.load()
    for (const name of pending) this.#pending.set(name, { unannounced: new Set(PARTS), failures: 0, retryAt: 0 })
    return this.#options.listAgain ? { completeAt: place.completeAt } : place
  }

  /** Moves the cursors on, and gives the time at which the feed was read. */
  async #takeNames(place: Omit<Checkpoint, 'pending'>, wait: number): Promise<number | undefined> {
    const { logger } = this.#backends
    if (place.cursor === undefined) {
      // The cursor first: what changes during the listing is then in the feed.
      place.cursor = (await this.#source.changes({})).cursor
      place.listing = {}
      logger.info({}, "Listing the source's documents")
    }
    if (place.listing) {
      const { names, cursor } = await this.#source.names(place.listing.cursor)
      this.#add(names)
      place.listing = cursor === null ? undefined : { cursor }
    }

    // Also during a listing, which may take longer than the feed keeps a change.
    this.#isIdle = wait > 0 && this.pending === 0
    this.#isAtEnd = false
    try {
      const query = { cursor: place.cursor, limit: PAGE, wait }
      const { changes, cursor } = await this.#source.changes(query, () => (this.#isIdle = false))
      this.#wasEmpty = changes.length === 0
      this.#add(changes.map(({ name }) => name))
      place.cursor = cursor
      this.#isAtEnd = changes.length < PAGE && !place.listing
      this.#hasBeenServed = true
      return Date.now()
    } catch (error) {
      if (!hasCode(error, 'cursor-expired')) throw error
      logger.warn({}, 'The source no longer knows all changes since the last one, so the mirror lists again')
      place.cursor = undefined
      return undefined
    } finally {
      this.#isIdle = false
    }
  }

  #add(names: string[]): void {
    for (const name of names)
      if (this.#diverged.delete(name) || !this.#pending.has(name))
        this.#pending.set(name, { unannounced: new Set(), failures: 0, retryAt: 0 })
  }

  async #copyPending(): Promise<void> {
    const due = [...this.#pending].filter(([, { retryAt }]) => retryAt <= Date.now()).values()
    const lanes = Array.from({ length: AT_ONCE }, async () => {
      for (const [room, pending] of due) if (!this.#options.stop.aborted) await this.#copy(room, pending)
    })
    await Promise.all(lanes)
  }

  /** A document that fails waits for its next attempt, and holds up no other. */
  async #copy(room: string, pending: Pending): Promise<void> {
    const { logger } = this.#backends
    try {
      const outcome = await copyDocument(this.#backends, this.#source, room, pending.unannounced)
      if (outcome === 'unfinished') return void this.#pending.set(room, { ...pending, failures: 0 })
      if (outcome === 'diverged') {
        logger.warn({ room }, 'A document cannot be copied, since it was deleted here and not at the source')
        this.#diverged.add(room)
        return void this.#pending.set(room, { ...pending, retryAt: Infinity })
      }
      this.counts[outcome]++
      this.#pending.delete(room)
    } catch (error) {
      if (this.#options.stop.aborted) return
      const failures = pending.failures + 1
      const isLast = this.#options.once && failures >= ATTEMPTS
      // It has changed between two requests, which the next attempt sees.
      const isRace = !isLast && failures < ATTEMPTS && (hasCode(error, 'not-found') || hasCode(error, 'deleted'))
      const cause = isRace ? undefined : explain(error)
      if (cause && cause !== pending.cause) logger.warn({ room, cause }, 'A document could not be copied')
      const retryAt = isLast ? Infinity : Date.now() + backoff(pending.failures, LONGEST_DELAY)
      this.#pending.set(room, { ...pending, failures, retryAt, cause })
    }
  }

  #nextRetry(): number {
    return [...this.#pending.values()].reduce((first, { retryAt }) => Math.min(first, retryAt), Infinity)
  }

  /** A cursor has passed over what its token did not show, so it is of no use with a token for other documents. */
  #leavePlaceIfScopeChanged(): void {
    const { scope } = this.#source
    if (scope === this.#scope) return
    this.#scope = scope
    this.#place = this.#saved = undefined
    this.#isAtEnd = false
    this.#pending.clear()
    this.#diverged.clear()
  }

  async #save(): Promise<void> {
    this.#leavePlaceIfScopeChanged()
    if (!this.#place) return
    const checkpoint = { ...this.#place, pending: [...this.#pending.keys()] }
    // The time alone is not worth a write.
    const text = JSON.stringify({ ...checkpoint, completeAt: undefined })
    if (text !== this.#saved || this.#options.once || this.#options.stop.aborted)
      await this.#checkpoints.save(checkpoint)
    this.#saved = text
  }

  /** Once it has been served, a refusal is taken for one that passes, such as that of a token which is being renewed. */
  #giveUpIfHopeless(error: unknown, failures: number): void {
    if (error instanceof Mistake && !this.#hasBeenServed) throw error
    if (error instanceof Refusal && error.status < 500 && (!this.#hasBeenServed || this.#options.once)) {
      const advice = [401, 403].includes(error.status)
        ? 'Give a token with admin access, in MIRROR_TOKEN or with --token.'
        : 'Check that the URL is that of a yrelay which has a feed of changes.'
      throw new Mistake(`${error.message}. ${advice}`)
    }
    if (this.#options.once && failures >= ATTEMPTS) throw new YrelayError('unavailable', explain(error))
  }

  async #pause(duration: number): Promise<void> {
    await sleep(duration, undefined, { signal: this.#options.stop }).catch((error: unknown) => {
      if (!this.#options.stop.aborted) throw error
    })
  }
}
