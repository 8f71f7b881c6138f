import { Batcher } from '../async/batcher.ts'
import { Retrier } from '../async/retrier.ts'
import type { Backends } from '../backends.ts'
import { generationAfter, type CheckedEntry, type ValidEdit } from '../log/entry.ts'
import { readUnsaved } from '../segments/unsaved.ts'
import { deleted, explain, YrelayError } from '../errors.ts'
import type { Position } from '../log/position.ts'
import { FIRST_GENERATION } from '../segments/keys.ts'
import type { Listing } from '../segments/listing.ts'
import { diffInSlices, isEmpty, merge, mergeInSlices, sizeOf } from '../update/index.ts'
import type { StateVector, Update } from '../update/index.ts'
import { LogReader, type LogListener } from './log-reader.ts'
import { KnownClocks } from './known-clocks.ts'
import { Loss } from './loss.ts'
import { Snapshot } from './snapshot.ts'
import { Tail } from './tail.ts'

/** How much later than promised a save may be before the log is suspected of having lost the room. */
const SAVE_GRACE = 2000

/** After a sign that the log has lost edits, clients may bring them back for this long. */
const DOUBT_TIME = 60_000

export interface DocumentListener {
  onEdits(edits: ValidEdit[]): void
  /** What the store holds that was never passed to `onEdits`. */
  onMissed(update: Update): void
  /** The log may have lost edits that only their authors still have. */
  onDoubt(held: StateVector): void
  /** All that was delivered so far belongs to a document that is gone. */
  onDeleted(): void
  onInterrupted(): void
  onBroadcast(message: Uint8Array): void
}

/**
 * How far the listener can trust what it was given. Each change of state makes a new object, by which a read tells
 * whether something has happened since it began.
 */
type State =
  /** Not yet read, or deleted since. There is nobody to catch up, so the next read is the only repair. */
  | { name: 'loading' }
  /** It has been given everything up to the reader's position. */
  | { name: 'following' }
  /** The store may hold something that it was never given. The next read finds that, and delivers it. */
  | { name: 'behind' }
  | { name: 'closed' }

/** Collects the updates that are delivered while someone works on a snapshot. */
type Arrivals = Update[]

/** A document that is open on this server: its stored segments plus its unsaved entries, kept current, as bytes. */
export class LiveDocument implements LogListener {
  readonly #room: string
  readonly #backends: Backends
  readonly #listener: DocumentListener
  readonly #reader: LogReader
  readonly #reads = new Batcher<Arrivals | undefined, Snapshot>((readers) => this.#serve(readers))
  #state: State = { name: 'loading' }
  #generation = FIRST_GENERATION
  #tail = new Tail()
  /** The last listing. With the tail it covers the document for as long as `#storeChanges` equals its own count. */
  #stored: { listing: Listing; storeChanges: number } | undefined
  /** Counts the times that the store came to hold something which the tail does not. */
  #storeChanges = 0
  /** What the listener has been given, at least. */
  #delivered = new KnownClocks()
  /** The keys whose content the listener has been given. A later load may have seen more, and shown it only to its readers. */
  #deliveredKeys: string[] | undefined
  /** Unlike the tail, these are out of reach of trimming. */
  #arrivals: Set<Arrivals> | undefined
  #loss: Loss | undefined
  #doubtedAt: number | undefined
  #size = 0
  // Apart, so that a store that is down does not hold up the edits in the log. Most rooms never need either.
  #catchUps: Retrier | undefined
  #repairs: Retrier | undefined
  #overdueTimer: NodeJS.Timeout | undefined

  constructor(room: string, backends: Backends, listener: DocumentListener) {
    this.#room = room
    this.#backends = backends
    this.#listener = listener
    this.#reader = new LogReader(backends.log, room, this)
  }

  /** In bytes, once it has been read. It errs upwards until the next `read`, since folds shrink a document. */
  get size(): number | undefined {
    return this.#stored && this.#size
  }

  /** Known once `size` is. */
  get generation(): number {
    return this.#generation
  }

  /** The entry up to which everything has been delivered, if that is certain and the log is not in doubt. */
  get position(): Position | undefined {
    return this.#state.name === 'following' && !this.#loss ? this.#reader.position : undefined
  }

  /** Whether what a client has and the document lacks may be someone else's edits. */
  get mayHaveLostEdits(): boolean {
    return this.#doubtedAt !== undefined && performance.now() - this.#doubtedAt < DOUBT_TIME
  }

  /** Whether an update may repeat structs that the document has. It costs no more than the update is large. */
  mayOverlap(update: Update): boolean {
    return this.#delivered.mayOverlap(update)
  }

  /** Everything that was in the log or the store before this call. Throws `deleted`. */
  read(): Promise<Snapshot> {
    return this.#reads.add(undefined)
  }

  /**
   * For starting to follow the document. `prepare` may take its time over a snapshot. `start` is then given its result and
   * the updates that were delivered meanwhile, with nothing delivered in between. Throws `deleted`.
   */
  async join<Prepared, Result>(
    prepare: (snapshot: Snapshot) => Promise<Prepared>,
    start: (prepared: Prepared, later: Update[]) => Result,
  ): Promise<Result> {
    const later = this.#collect([])
    try {
      const snapshot = await this.#reads.add(later)
      const prepared = await prepare(snapshot)
      if (snapshot.generation !== this.#generation) throw deleted()
      return start(prepared, later)
    } finally {
      this.#stopCollecting(later)
    }
  }

  /** Something was put in the store without passing through the log. */
  onStoreChanged(): void {
    this.#storeChanges++
    this.#fallBehind()
    this.#scheduleRepair()
  }

  close(): void {
    this.#state = { name: 'closed' }
    this.#catchUps?.close()
    this.#repairs?.close()
    clearTimeout(this.#overdueTimer)
    this.#reader.close()
  }

  onEntry(entry: CheckedEntry): void {
    const { position, edits, problem } = entry
    if (problem) this.#warn(problem, 'Skipped a log entry that cannot be used')
    if (generationAfter(entry) > this.#generation) this.#enterGeneration(generationAfter(entry))
    if (entry.generation < this.#generation) return
    if (entry.kind === 'created') return this.onStoreChanged()

    const update = merge(edits.map((edit) => edit.update))
    const hasHistory = this.#backends.historyKeep !== undefined
    // Another server is writing again what the log has lost.
    if (hasHistory && edits[0]?.note?.marks) this.#doubtedAt = performance.now()
    this.#tail.add(position, update, hasHistory ? entry : undefined)
    if (this.#arrivals) for (const arrivals of this.#arrivals) arrivals.push(update)
    this.#size += sizeOf(update)
    this.#delivered.add(update)
    this.#expectSave()
    if (!isEmpty(update)) this.#listener.onEdits(edits)
  }

  onSaved(position: Position): void {
    if (this.#tail.trim(position)) this.#storeChanges++
    clearTimeout(this.#overdueTimer)
    this.#overdueTimer = undefined
    this.#expectSave()
  }

  onBreak(): void {
    const updates = this.#tail.updates()
    if (updates.length > 0) this.#suspectLoss().keep(updates, this.#tail.marks())
    if (!this.#tail.isWhole) this.#suspectLoss().doubt()
    this.#tail = new Tail()
    this.onStoreChanged()
  }

  onNoticesMissed(): void {
    if (this.#state.name === 'closed') return
    this.#catchUps ??= new Retrier(
      () => this.#reader.catchUp(),
      (error) => this.#warn(error, 'A room cannot read its log; trying again'),
    )
    this.#catchUps.request()
  }

  onInterrupted(): void {
    this.#suspectLoss().doubt()
    this.#scheduleRepair()
    this.#listener.onInterrupted()
  }

  onBroadcast(message: Uint8Array): void {
    this.#listener.onBroadcast(message)
  }

  async #serve(readers: (Arrivals | undefined)[]): Promise<Snapshot> {
    for (;;) {
      await this.#reader.catchUp()
      const recent = this.#collect(this.#tail.updates())
      try {
        const snapshot = await this.#takeSnapshot(recent)
        if (!snapshot) continue
        if (this.#state.name === 'behind' || this.#loss?.isMadeGood === false) this.#scheduleRepair()
        for (const later of readers) {
          later?.splice(0)
          for (const update of recent) later?.push(update)
        }
        return snapshot
      } finally {
        this.#stopCollecting(recent)
      }
    }
  }

  /** Leaves in `recent` what came too late for the snapshot. Gives nothing if it has to begin again. */
  async #takeSnapshot(recent: Arrivals): Promise<Snapshot | undefined> {
    const generation = this.#generation
    const [loss, orphans] = [this.#loss, this.#loss?.orphans ?? []]
    let began = this.#state
    const wasUncreated = this.#stored?.listing.isCreated === false
    const { listing, older } = await this.#loadOlderThanTail()
    // Whoever created it may have died before telling the log.
    if (wasUncreated && listing.isCreated && began === this.#state) began = this.#fallBehind()
    if (listing.generation > this.#generation) this.#enterGeneration(listing.generation)
    if (generation !== this.#generation) return undefined
    if (listing.generation < generation) throw new YrelayError('unavailable', 'The store is older than the log')
    if (listing.isDeleted) throw deleted()

    const position = began === this.#state ? this.#reader.position : undefined
    const update = await mergeInSlices([...older, ...recent.splice(0)])
    if (began.name !== 'following') {
      const missed = await diffInSlices(update, this.#delivered.stateVector)
      const delivered = await KnownClocks.of(update)
      if (generation !== this.#generation) return undefined
      for (const later of recent) delivered.add(later)
      this.#delivered = delivered
      this.#deliveredKeys = listing.keys
      if (this.#state.name !== 'closed') this.#state = { name: began === this.#state ? 'following' : 'behind' }
      this.#deliverMissed(missed, recent)
    }
    if (generation !== this.#generation) return undefined
    this.#size = recent.reduce((size, later) => size + sizeOf(later), sizeOf(update))
    if (orphans.length === 0) return new Snapshot({ update, generation, position, isCreated: listing.isCreated })

    await loss?.refill(orphans, update, generation)
    return undefined
  }

  get #isFollowed(): boolean {
    return this.#state.name === 'following' || this.#state.name === 'behind'
  }

  #fallBehind(): State {
    return (this.#state = { name: this.#state.name === 'following' ? 'behind' : this.#state.name })
  }

  #suspectLoss(): Loss {
    this.#doubtedAt = performance.now()
    return (this.#loss ??= new Loss(this.#room, this.#backends))
  }

  #collect(arrivals: Arrivals): Arrivals {
    ;(this.#arrivals ??= new Set()).add(arrivals)
    return arrivals
  }

  #stopCollecting(arrivals: Arrivals): void {
    if (this.#arrivals?.delete(arrivals) && this.#arrivals.size === 0) this.#arrivals = undefined
  }

  /** The log before the store: a worker writes the store and then trims the log, so this order cannot miss an entry. */
  async #loadOlderThanTail(): Promise<{ listing: Listing; older: Update[] }> {
    const { log, segments } = this.#backends
    const storeChanges = this.#storeChanges
    const isCovered = this.#tail.isWhole && this.#stored?.storeChanges === storeChanges
    const dropped = this.#tail.isWhole ? undefined : await readUnsaved(log, this.#room)
    const { listing, updates } = await segments.load(this.#room, isCovered ? this.#stored?.listing : undefined)
    this.#stored = listing.isDeleted || listing.generation !== this.#generation ? undefined : { listing, storeChanges }
    return { listing, older: dropped?.generation === listing.generation ? [...updates, ...dropped.updates] : updates }
  }

  #enterGeneration(generation: number): void {
    this.#generation = generation
    this.#tail = new Tail()
    this.#loss = undefined
    this.#delivered = new KnownClocks()
    this.#stored = undefined
    if (this.#state.name !== 'closed') this.#state = { name: 'loading' }
    this.#listener.onDeleted()
  }

  /** `ofThisRead` needs no copy, since its snapshot has it all. */
  #deliverMissed(missed: Update, ofThisRead: Arrivals): void {
    if (isEmpty(missed)) return
    for (const arrivals of this.#arrivals ?? []) if (arrivals !== ofThisRead) arrivals.push(missed)
    this.#listener.onMissed(missed)
  }

  /** An emptied log announces nothing. The sign of it is a save that does not come. */
  #expectSave(): void {
    if (this.#overdueTimer || this.#state.name === 'closed' || !this.#reader.hasUnsaved) return
    this.#overdueTimer = setTimeout(() => {
      this.#overdueTimer = undefined
      this.#scheduleRepair()
      this.#expectSave()
    }, this.#backends.saveDelay + SAVE_GRACE)
  }

  #scheduleRepair(): void {
    if (!this.#isFollowed) return
    this.#repairs ??= new Retrier(
      () => this.#repair(),
      (error) => this.#warn(error, 'A room cannot catch up; trying again'),
    )
    this.#repairs.request()
  }

  async #repair(): Promise<void> {
    await this.#reader.catchUp()
    await this.#reads.settled()
    if (!this.#isFollowed) return
    const hasOrphans = Boolean(this.#loss?.orphans.length)
    if (hasOrphans || (this.#state.name === 'behind' && !(await this.#isStoreUnchanged()))) await this.read()
    if (this.#loss?.takeDoubt()) this.#listener.onDoubt(this.#delivered.stateVector)
    if (this.#loss?.isMadeGood) this.#loss = undefined
  }

  /** Spares idle rooms a load each when the log's connection comes back. */
  async #isStoreUnchanged(): Promise<boolean> {
    const before = this.#deliveredKeys
    if (!before) return false
    const { keys } = await this.#backends.segments.list(this.#room)
    return keys.length === before.length && keys.every((key, index) => key === before[index])
  }

  #warn(error: unknown, message: string): void {
    this.#backends.logger.warn({ room: this.#room, cause: explain(error) }, message)
  }
}
