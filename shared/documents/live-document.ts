import { Batcher } from '../async/batcher.ts'
import { backoff } from '../async/retry.ts'
import { explain, YrelayError } from '../errors.ts'
import type { Log } from '../log/log.ts'
import type { Position } from '../log/position.ts'
import type { Logger } from '../logger.ts'
import type { Metrics } from '../metrics.ts'
import { advance, diff, encode, isEmpty, merge, sizeOf, stateVectorOf, subtract } from '../update/index.ts'
import type { StateVector, Update } from '../update/index.ts'
import { encodeEntry, NO_SOURCE, type CheckedEntry, type ValidEdit } from './entry.ts'
import { Feed, type FeedListener } from './feed.ts'
import type { SegmentKey } from './keys.ts'
import type { Segments } from './segments.ts'
import { Snapshot } from './snapshot.ts'
import { Tail } from './tail.ts'
import { readUnsaved } from './unsaved.ts'

const LONGEST_REPAIR_DELAY = 5000
/** How much later than promised a save may be before the log is suspected of having lost the room. */
const SAVE_GRACE = 2000

export interface Backends {
  log: Log
  segments: Segments
  logger: Logger
  metrics: Metrics
  saveDelay: number
}

export interface DocumentListener {
  onEdits(edits: ValidEdit[]): void
  /** What the store holds that was never passed to `onEdits`. */
  onMissed(update: Update): void
  /** The log may have lost edits that only their authors still have. */
  onDoubt(held: StateVector): void
  onInterrupted(): void
  onBroadcast(message: Uint8Array): void
}

type Reader = (snapshot: Snapshot) => void

/** A document that is open on this server: its stored segments plus its unsaved entries, kept current, as bytes. */
export class LiveDocument implements FeedListener {
  readonly #room: string
  readonly #backends: Backends
  readonly #listener: DocumentListener
  readonly #feed: Feed
  readonly #reads = new Batcher<Reader | undefined>((readers) => this.#serve(readers))
  #tail = new Tail()
  /** The last listing. With the tail it covers the document for as long as `#trims` equals its own count. */
  #stored: { listing: SegmentKey[]; trims: number } | undefined
  #trims = 0
  /** What the listener has been given, at least. */
  #delivered: StateVector = new Map()
  /** Collects what arrives during a load, out of reach of trimming. */
  #arrivals: Update[] | undefined
  /** The tail of a log that broke off, until it is known to be safe again. */
  #orphans: Update[] = []
  #isBroken = false
  #isInDoubt = false
  #size = 0
  #repairTimer: NodeJS.Timeout | undefined
  #overdueTimer: NodeJS.Timeout | undefined
  #failedRepairs = 0
  #isClosed = false

  constructor(room: string, backends: Backends, listener: DocumentListener) {
    this.#room = room
    this.#backends = backends
    this.#listener = listener
    this.#feed = new Feed(backends.log, room, this)
  }

  /** In bytes, once it has been read. It errs upwards until the next `read`, since folds shrink a document. */
  get size(): number | undefined {
    return this.#stored && this.#size
  }

  /**
   * Calls `reader`, which must not throw, with everything that was in the log or the store before this call.
   * No edit is delivered between the making of the snapshot and that call, so a reader can start to follow there.
   */
  read(reader?: Reader): Promise<void> {
    return this.#reads.add(reader)
  }

  close(): void {
    this.#isClosed = true
    clearTimeout(this.#repairTimer)
    clearTimeout(this.#overdueTimer)
    this.#feed.close()
  }

  onEntry({ position, edits, problem }: CheckedEntry): void {
    if (problem) this.#warn(problem, 'Skipped a log entry that cannot be used')
    const update = merge(edits.map((edit) => edit.update))
    this.#tail.add(position, update)
    this.#arrivals?.push(update)
    this.#size += sizeOf(update)
    advance(this.#delivered, update)
    this.#expectSave()
    this.#listener.onEdits(edits)
  }

  onSaved(position: Position): void {
    if (this.#tail.trim(position)) this.#trims++
    clearTimeout(this.#overdueTimer)
    this.#overdueTimer = undefined
    this.#expectSave()
  }

  onBreak(): void {
    this.#isInDoubt ||= !this.#tail.isWhole
    this.#orphans.push(...this.#tail.updates())
    this.#tail = new Tail()
    this.#trims++
    this.#isBroken = true
    this.#scheduleRepair()
  }

  onBehind(): void {
    this.#scheduleRepair()
  }

  onInterrupted(): void {
    this.#isInDoubt = true
    this.#listener.onInterrupted()
  }

  onBroadcast(message: Uint8Array): void {
    this.#listener.onBroadcast(message)
  }

  async #serve(readers: (Reader | undefined)[]): Promise<void> {
    for (;;) {
      await this.#feed.catchUp()
      const wasBroken = this.#isBroken
      const orphans = this.#orphans.slice()
      const trims = this.#trims
      const recent = (this.#arrivals = this.#tail.updates())
      this.#isBroken = false
      try {
        const older = await this.#loadOlderThanTail(trims)
        const whole = merge([...older, ...recent])
        if (wasBroken) this.#deliverMissed(whole)
        this.#size = sizeOf(whole)
        if (orphans.length === 0) {
          const snapshot = new Snapshot(whole)
          for (const reader of readers) reader?.(snapshot)
          return
        }
        await this.#refill(subtract(merge(orphans), whole))
        this.#orphans.splice(0, orphans.length)
      } catch (error) {
        this.#isBroken ||= wasBroken
        throw error
      } finally {
        this.#arrivals = undefined
      }
    }
  }

  /** The log before the store: a worker writes the store and then trims the log, so this order cannot miss an entry. */
  async #loadOlderThanTail(trims: number): Promise<Update[]> {
    const { log, segments } = this.#backends
    const dropped: Update[] = []
    const isCovered = this.#tail.isWhole && this.#stored?.trims === trims
    if (!this.#tail.isWhole) for await (const { update } of readUnsaved(log, this.#room)) dropped.push(update)
    const { listing, updates } = await segments.load(this.#room, isCovered ? this.#stored?.listing : undefined)
    this.#stored = { listing, trims }
    return [...updates, ...dropped]
  }

  #deliverMissed(whole: Update): void {
    const missed = diff(whole, this.#delivered)
    this.#delivered = stateVectorOf(whole)
    if (!isEmpty(missed)) this.#listener.onMissed(missed)
  }

  async #refill(lost: Update): Promise<void> {
    if (isEmpty(lost)) return
    const { log, logger, metrics } = this.#backends
    metrics.count('log_refills')
    logger.warn({ room: this.#room, bytes: sizeOf(lost) }, 'The log has lost unsaved edits; writing them again')
    this.#isInDoubt = true
    try {
      await log.append(this.#room, encodeEntry([{ user: '', source: NO_SOURCE, bytes: encode(lost) }]))
    } catch (cause) {
      throw new YrelayError('unavailable', 'The log is unavailable', { cause })
    }
  }

  /** An emptied log announces nothing. The sign of it is a save that does not come. */
  #expectSave(): void {
    if (this.#overdueTimer || this.#isClosed || !this.#feed.hasUnsaved) return
    this.#overdueTimer = setTimeout(() => {
      this.#overdueTimer = undefined
      this.#scheduleRepair()
      this.#expectSave()
    }, this.#backends.saveDelay + SAVE_GRACE)
  }

  #scheduleRepair(): void {
    if (this.#repairTimer || this.#isClosed) return
    const delay = this.#failedRepairs === 0 ? 0 : backoff(this.#failedRepairs, LONGEST_REPAIR_DELAY)
    this.#repairTimer = setTimeout(() => {
      this.#repairTimer = undefined
      this.#repair().then(
        () => (this.#failedRepairs = 0),
        (error: unknown) => {
          if (this.#failedRepairs++ === 0 && !this.#isClosed) this.#warn(error, 'A room cannot catch up; trying again')
          this.#scheduleRepair()
        },
      )
    }, delay)
  }

  async #repair(): Promise<void> {
    await this.#feed.catchUp()
    await this.#reads.settled()
    if (this.#isClosed) return
    if (this.#orphans.length > 0 || (this.#isBroken && !(await this.#isStoreUnchanged()))) await this.read()
    if (this.#isInDoubt) {
      this.#isInDoubt = false
      this.#listener.onDoubt(this.#delivered)
    }
  }

  /** Spares idle rooms a load each when the log's connection comes back. */
  async #isStoreUnchanged(): Promise<boolean> {
    const { listing: before } = this.#stored ?? {}
    if (!before) return false
    const now = await this.#backends.segments.list(this.#room)
    return now.length === before.length && now.every(({ key }, index) => key === before[index]?.key)
  }

  #warn(error: unknown, message: string): void {
    this.#backends.logger.warn({ room: this.#room, cause: explain(error) }, message)
  }
}
