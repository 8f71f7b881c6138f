import { Batcher } from '../async/batcher.ts'
import { YrelayError } from '../errors.ts'
import type { Log, Notice, Page, Subscription } from '../log/log.ts'
import type { Position } from '../log/position.ts'
import { checkEntries, checkEntry, type CheckedEntry } from '../log/entry.ts'

const MOST_WAITING = 256
const MOST_READ_AHEAD = 4096

export interface LogListener {
  onEntry(entry: CheckedEntry): void
  onSaved(position: Position): void
  /** The next entry does not follow the last. Whatever came between is in the store, or else lost. */
  onBreak(): void
  /** The reader delivers nothing more until a `catchUp` succeeds. */
  onNoticesMissed(): void
  onInterrupted(): void
  onBroadcast(message: Uint8Array): void
}

/** Follows one room's log, and delivers each entry in order or else reports a break. Notices are only its fast path. */
export class LogReader {
  readonly #log: Log
  readonly #room: string
  readonly #listener: LogListener
  readonly #subscription: Subscription
  readonly #reads = new Batcher<void>(() => this.#read())
  #position: Position | undefined
  #saved: Position | undefined
  #isSubscribed = false
  /** Whether a notice may have gone by unused since the last read began. */
  #missedNotices = true
  /** Notices that arrive during a read. */
  #waiting: Notice[] | undefined
  /** Entries that a read delivered, whose notices may still be on their way. */
  #readAhead: Set<Position> | undefined

  constructor(log: Log, room: string, listener: LogListener) {
    this.#log = log
    this.#room = room
    this.#listener = listener
    this.#subscription = log.subscribe(room, (notice) => this.#onNotice(notice))
  }

  get position(): Position | undefined {
    return this.#position
  }

  get hasUnsaved(): boolean {
    return this.#position !== this.#saved
  }

  /** Resolves once everything that was appended before this call is delivered, or a break reported. */
  catchUp(): Promise<void> {
    return this.#reads.add()
  }

  close(): void {
    this.#subscription.close()
  }

  #onNotice(notice: Notice): void {
    if (notice.type === 'broadcast') return this.#listener.onBroadcast(notice.message)
    if (notice.type === 'interrupted') {
      this.#isSubscribed = false
      this.#missNotices()
      return this.#listener.onInterrupted()
    }
    if (this.#missedNotices) return
    if (this.#waiting) {
      if (this.#waiting.push(notice) > MOST_WAITING) this.#missNotices()
      return
    }
    if (notice.type === 'saved') return this.#markSaved(notice.position)

    const { previous, position, payload } = notice
    if (this.#readAhead?.delete(position)) return
    // A saved room's log is removed after a while, and its next entry then has none before it.
    const follows = previous === this.#position || (previous === undefined && !this.hasUnsaved)
    if (!follows || !payload) return this.#missNotices()
    this.#readAhead = undefined
    try {
      this.#deliver(checkEntry({ position, payload }))
    } catch {
      // The read meets the same entry, and has a caller to report to.
      this.#missNotices()
    }
  }

  #missNotices(): void {
    this.#missedNotices = true
    this.#listener.onNoticesMissed()
  }

  async #read(): Promise<void> {
    const waiting: Notice[] = (this.#waiting = [])
    const heardEverything = !this.#missedNotices
    this.#missedNotices = false
    try {
      // Subscribing first leaves no moment in which an entry is neither read nor heard of.
      if (!this.#isSubscribed) await this.#subscription.confirm()
      this.#isSubscribed = !this.#missedNotices
      await this.#readToHead(heardEverything)
    } catch (cause) {
      this.#missNotices()
      throw cause instanceof YrelayError ? cause : new YrelayError('unavailable', 'The log is unavailable', { cause })
    } finally {
      this.#waiting = undefined
    }
    for (const notice of waiting) this.#onNotice(notice)
  }

  async #readToHead(heardEverything: boolean): Promise<void> {
    let page: Page
    do {
      page = await this.#log.read(this.#room, this.#position)
      const entries = await checkEntries(page.entries)
      const follows = page.previous !== undefined && page.previous === this.#position
      if (!follows) {
        if (!(heardEverything && (await this.#isMerelyQuiet(page)))) this.#listener.onBreak()
        this.#position = this.#saved = page.previous
      }
      if (this.#readAhead && this.#readAhead.size > MOST_READ_AHEAD) this.#readAhead = undefined
      for (const entry of entries) {
        ;(this.#readAhead ??= new Set()).add(entry.position)
        this.#deliver(entry)
      }
    } while (page.more)
    if (page.saved !== undefined && page.saved !== this.#saved) this.#markSaved(page.saved)
  }

  /** An empty log could hide entries that came and were saved, but not from a subscription that is still unbroken. */
  async #isMerelyQuiet(page: Page): Promise<boolean> {
    if (this.hasUnsaved || page.previous !== undefined || page.entries.length > 0) return false
    await this.#subscription.confirm()
    return !this.#missedNotices && this.#waiting?.length === 0
  }

  #deliver(entry: CheckedEntry): void {
    this.#position = entry.position
    this.#listener.onEntry(entry)
  }

  #markSaved(position: Position): void {
    this.#saved = position
    this.#listener.onSaved(position)
  }
}
