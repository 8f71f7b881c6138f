import { inSlices } from '../async/slices.ts'
import type { Backends } from '../backends.ts'
import { explain, hasCode, withLog } from '../errors.ts'
import { encodeMarks } from '../history/encoding.ts'
import type { Marks } from '../history/marks.ts'
import { encodeEntry, NO_SOURCE, type Note } from '../log/entry.ts'
import { encode, isEmpty, mergeInSlices, sizeOf, subtractInSlices, type Update } from '../update/index.ts'

/** What a room's log may have lost, from the first sign of it until it is made good. */
export class Loss {
  /** The tail of a log that broke off, until it is known to be safe again. */
  orphans: readonly Update[] = []
  readonly #room: string
  readonly #backends: Backends
  /** Who wrote the orphans, if history is on. */
  readonly #marks: Marks[] = []
  #isInDoubt = false

  constructor(room: string, backends: Backends) {
    this.#room = room
    this.#backends = backends
  }

  get isMadeGood(): boolean {
    return this.orphans.length === 0 && !this.#isInDoubt
  }

  keep(tail: Update[], marks: Marks): void {
    if (marks.count > 0) this.#marks.push(marks)
    this.orphans = this.orphans.concat(tail)
  }

  /** More may be lost than this server has, so the writers have to be asked. */
  doubt(): void {
    this.#isInDoubt = true
  }

  /** Says whether the writers are to be asked now. */
  takeDoubt(): boolean {
    const isInDoubt = this.#isInDoubt
    this.#isInDoubt = false
    return isInDoubt
  }

  /** Writes again what `held` lacks of the first orphans, which were there before it was read. */
  async refill(orphans: readonly Update[], held: Update, generation: number): Promise<void> {
    for (let marks; (marks = this.#marks[0]); this.#marks.shift()) await this.#writeMarks(marks, generation)
    await this.#write(orphans, held, generation)
    this.orphans = this.orphans.slice(orphans.length)
  }

  /** Even if nothing is missing any more: a client may have been the first to bring it back, and these times are earlier. */
  async #writeMarks(marks: Marks, generation: number): Promise<void> {
    try {
      await this.#append({ spans: [], deletes: [] }, generation, { marks: await inSlices(encodeMarks(marks)) })
    } catch (error) {
      if (!hasCode(error, 'too-large')) throw error
      this.#backends.logger.warn({ room: this.#room, cause: explain(error) }, 'Edits that the log lost stay unverified')
    }
  }

  async #append(update: Update, generation: number, note: Note | undefined): Promise<void> {
    const edit = { user: '', source: NO_SOURCE, bytes: encode(update), note }
    await withLog(this.#backends.log.append(this.#room, encodeEntry('edits', generation, [edit])))
  }

  async #write(orphans: readonly Update[], held: Update, generation: number): Promise<void> {
    const lost = await subtractInSlices(await mergeInSlices(orphans), held)
    if (isEmpty(lost)) return
    const { logger, metrics, historyKeep } = this.#backends
    metrics.count('log_refills')
    logger.warn({ room: this.#room, bytes: sizeOf(lost) }, 'The log has lost unsaved edits; writing them again')
    this.doubt()
    try {
      await this.#append(lost, generation, historyKeep === undefined ? undefined : { unverified: true })
    } catch (error) {
      // The log took each of them before, but may have a limit that they pass together.
      if (!hasCode(error, 'too-large') || orphans.length === 1) throw error
      const half = orphans.length >> 1
      for (const part of [orphans.slice(0, half), orphans.slice(half)]) await this.#write(part, held, generation)
    }
  }
}
