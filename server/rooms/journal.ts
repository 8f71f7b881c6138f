import { randomInt } from 'node:crypto'
import type { Chunks } from '../../shared/bytes/writer.ts'
import { NO_SOURCE, type Edit } from '../../shared/log/entry.ts'
import type { Position } from '../../shared/log/position.ts'
import { encodeChunks, sizeOf, type Update } from '../../shared/update/index.ts'

const MOST_BYTES = 512 * 1024
/** What an edit costs beyond its bytes. */
const EDIT_OVERHEAD = 256
const LIFETIME = 60_000

interface Entry {
  edits: { source: number; update: Chunks }[]
  /** Whoever has everything up to this position has the entry, and all before it. */
  position: Position | undefined
  bytes: number
  addedAt: number
}

/** What a room has delivered lately, for clients that come and fetch it. A place in it is a count of entries. */
export class Journal {
  /** A place means nothing in another server's journal, or in the next one of this server. */
  readonly id = randomInt(2 ** 42)
  readonly #entries: Entry[] = []
  #dropped = 0
  #lastDropped: Position | undefined
  #bytes = 0
  #doubtedAt = 0

  get end(): number {
    return this.#dropped + this.#entries.length
  }

  addEdits(edits: Edit[], position: Position | undefined): void {
    const size = edits.reduce((sum, { bytes }) => sum + bytes.length + EDIT_OVERHEAD, 0)
    const kept = edits.map(({ source, bytes }) => ({ source, update: [bytes] }))
    this.#add(kept, size, position)
  }

  addMissed(update: Update): void {
    const size = sizeOf(update) + EDIT_OVERHEAD
    // One that is too large is dropped at once, which leaves the gap that it should.
    this.#add(size > MOST_BYTES ? [] : [{ source: NO_SOURCE, update: encodeChunks(update) }], size, undefined)
  }

  /** The log may have lost edits that only their authors still have. */
  addDoubt(): void {
    this.#add([], EDIT_OVERHEAD, undefined)
    this.#doubtedAt = this.end
  }

  hasDoubtAfter(place: number): boolean {
    return this.#doubtedAt > place
  }

  /**
   * The updates after `place` that are not of this `source`. Those up to `position`, which the reader got from another
   * server, are left out. Gives nothing if some are no longer here.
   */
  after(place: number, position: Position | undefined, source: number): Chunks[] | undefined {
    if (place > this.end) return undefined
    let start = this.#entries.length
    const isKnown = (at: Position | undefined): boolean => at !== undefined && at === position
    while (start > 0 && this.#dropped + start > place && !isKnown(this.#entries[start - 1]!.position)) start--
    if (start === 0 && this.#dropped > place && !isKnown(this.#lastDropped)) return undefined
    return this.#entries
      .slice(start)
      .flatMap(({ edits }) => edits.filter((edit) => edit.source !== source).map(({ update }) => update))
  }

  prune(now: number): void {
    while (this.#bytes > MOST_BYTES || now - (this.#entries[0]?.addedAt ?? now) > LIFETIME) {
      const { bytes, position } = this.#entries.shift()!
      this.#bytes -= bytes
      this.#lastDropped = position
      this.#dropped++
    }
  }

  #add(edits: Entry['edits'], bytes: number, position: Position | undefined): void {
    const addedAt = Date.now()
    this.#entries.push({ edits, position, bytes, addedAt })
    this.#bytes += bytes
    this.prune(addedAt)
  }
}
