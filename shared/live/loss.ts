import type { Backends } from '../backends.ts'
import { hasCode, withLog } from '../errors.ts'
import { encodeEntry, NO_SOURCE } from '../log/entry.ts'
import { encode, isEmpty, mergeInSlices, sizeOf, subtractInSlices, type Update } from '../update/index.ts'

/** What a room's log may have lost, from the first sign of it until it is made good. */
export class Loss {
  /** The tail of a log that broke off, until it is known to be safe again. */
  orphans: readonly Update[] = []
  readonly #room: string
  readonly #backends: Backends
  #isInDoubt = false

  constructor(room: string, backends: Backends) {
    this.#room = room
    this.#backends = backends
  }

  get isMadeGood(): boolean {
    return this.orphans.length === 0 && !this.#isInDoubt
  }

  keep(tail: Update[]): void {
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
    await this.#write(orphans, held, generation)
    this.orphans = this.orphans.slice(orphans.length)
  }

  async #write(orphans: readonly Update[], held: Update, generation: number): Promise<void> {
    const lost = await subtractInSlices(await mergeInSlices(orphans), held)
    if (isEmpty(lost)) return
    const { log, logger, metrics } = this.#backends
    metrics.count('log_refills')
    logger.warn({ room: this.#room, bytes: sizeOf(lost) }, 'The log has lost unsaved edits; writing them again')
    this.doubt()
    const edit = { user: '', source: NO_SOURCE, bytes: encode(lost) }
    try {
      await withLog(log.append(this.#room, encodeEntry('edits', generation, [edit])))
    } catch (error) {
      // The log took each of them before, but may have a limit that they pass together.
      if (!hasCode(error, 'too-large') || orphans.length === 1) throw error
      const half = orphans.length >> 1
      for (const part of [orphans.slice(0, half), orphans.slice(half)]) await this.#write(part, held, generation)
    }
  }
}
