import * as Y from 'yjs'
import type { Ledger } from './ledger.ts'
import { holdsDeletedContent } from './updates.ts'

/** Each snapshot leaves a tombstone for good, so small gains are not worth one. */
const LEAST_GAIN = { typing: 64 * 1024, paused: 8 * 1024 }
const PAUSE = 2000
const LONGEST_REPAIR_DELAY = 500

/**
 * Decides when this client writes a snapshot. Only a client that has just edited compacts.
 * Limits and delays are partly random, so that one client usually does it for all.
 */
export class CompactionSchedule {
  readonly #doc: Y.Doc
  readonly #ledger: Ledger
  readonly #onDue: () => void
  /** A factor on the limit while typing, and on the pause. */
  #jitter = 1 + Math.random() / 2
  /** The encoded size of the content that was deleted since the last snapshot. */
  #freed = 0
  #writer: 'idle' | 'typing' | 'paused' = 'idle'
  #repair: 'none' | 'waiting' | 'due' = 'none'
  #pauseTimer: ReturnType<typeof setTimeout> | undefined
  #repairTimer: ReturnType<typeof setTimeout> | undefined

  constructor(doc: Y.Doc, ledger: Ledger, onDue: () => void) {
    this.#doc = doc
    this.#ledger = ledger
    this.#onDue = onDue
    doc.on('afterTransaction', this.#measureDeletes)
  }

  onWrite(): void {
    this.#writer = 'typing'
    clearTimeout(this.#pauseTimer)
    this.#pauseTimer = setTimeout(() => {
      this.#writer = 'paused'
      this.#onDue()
    }, PAUSE * this.#jitter)
  }

  /** For this client's snapshots and for others'. */
  onSnapshot(): void {
    this.#freed = 0
    this.#jitter = 1 + Math.random() / 2
  }

  isDue(): boolean {
    if (this.#isRepairDue()) return true
    if (this.#writer === 'idle') return false
    const snapshots = Array.from(this.#ledger.snapshots, ([{ bytes }, { plainBytes }]) => [bytes.length, plainBytes])
    const [largest = 0, plainBytes = 0] = snapshots.sort((a, b) => b[0]! - a[0]!)[0] ?? []
    const freed = largest > 0 ? (this.#freed * largest) / plainBytes : 0
    if (this.#writer === 'paused') {
      this.#writer = 'idle'
      return this.#ledger.bytes - largest + freed > Math.max(LEAST_GAIN.paused, largest / 4)
    }
    // Concurrent snapshots wait for a pause. Otherwise their writers would replace them concurrently again.
    const updateBytes = snapshots.reduce((rest, [bytes]) => rest - bytes!, this.#ledger.bytes)
    return updateBytes + freed > this.#jitter * Math.max(LEAST_GAIN.typing, largest)
  }

  destroy(): void {
    clearTimeout(this.#pauseTimer)
    clearTimeout(this.#repairTimer)
    this.#doc.off('afterTransaction', this.#measureDeletes)
  }

  #isRepairDue(): boolean {
    if (!this.#ledger.hasUncovered) {
      clearTimeout(this.#repairTimer)
      this.#repair = 'none'
    } else if (this.#repair === 'none') {
      this.#repair = 'waiting'
      this.#repairTimer = setTimeout(() => {
        this.#repair = 'due'
        this.#onDue()
      }, Math.random() * LONGEST_REPAIR_DELAY)
    }
    return this.#repair === 'due'
  }

  /** A delete is a few bytes, whether it removes a letter or an image. */
  readonly #measureDeletes = (transaction: Y.Transaction): void => {
    if (transaction.deleteSet.clients.size === 0) return
    const encoder = new Y.UpdateEncoderV1()
    Y.iterateDeletedStructs(transaction, transaction.deleteSet, (struct) => {
      if (holdsDeletedContent(struct)) struct.content.write(encoder, 0)
    })
    this.#freed += encoder.toUint8Array().length
  }
}
