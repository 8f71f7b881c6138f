import { Batcher } from '../async/batcher.ts'
import { retry } from '../async/retry.ts'
import { explain, hasCode, YrelayError } from '../errors.ts'
import { encodeEntry, NO_SOURCE, type Edit } from '../log/entry.ts'
import type { Backends } from '../backends.ts'

const ENTRY_BYTES = 1024 * 1024
/** Each socket is paused long before this. It bounds clients that come and go while the log refuses writes. */
const MOST_WAITING_BYTES = 256 * 1024 * 1024
const LONGEST_RETRY_DELAY = 1000

interface NewEdit extends Edit {
  generation: number
}

/** Writes one room's edits to the log. Those that come while an append is under way go together in the next entry. */
export class Appender {
  readonly #room: string
  readonly #backends: Backends
  readonly #batches = new Batcher<NewEdit>((edits) => this.#write(edits))
  /** Those of the batch that has not begun. */
  #next: NewEdit[] = []
  #refusals: WeakMap<NewEdit, unknown> | undefined
  #waitingBytes = 0
  #isAbandoned = false

  constructor(room: string, backends: Backends) {
    this.#room = room
    this.#backends = backends
  }

  get waitingBytes(): number {
    return this.#waitingBytes
  }

  /**
   * Resolves once the edit is in the log, however long the log is away. A repeated append does no harm.
   * If the log refuses it for good, it fails, and so do the waiting edits of its source, which build on it.
   */
  append(edit: NewEdit): Promise<void> {
    if (this.#waitingBytes > MOST_WAITING_BYTES) {
      return Promise.reject(new YrelayError('unavailable', 'Too many edits are waiting for the log'))
    }
    this.#waitingBytes += edit.bytes.length
    this.#next.push(edit)
    return this.#batches.add(edit).then(() => {
      if (this.#refusals?.has(edit)) throw this.#refusals.get(edit)
    })
  }

  settled(): Promise<void> {
    return this.#batches.settled()
  }

  /** Stops trying again. The authors of what is left still have it, and nobody else has seen it. */
  abandon(): void {
    this.#isAbandoned = true
  }

  async #write(edits: NewEdit[]): Promise<void> {
    this.#next = []
    const groups = splitIntoEntries(edits)
    for (let group; (group = groups.shift());) {
      const wanted = this.#refusals ? group.filter((edit) => !this.#refusals!.has(edit)) : group
      try {
        if (wanted.length > 0) await this.#writeEntry(wanted)
      } catch (error) {
        if (wanted.length > 1 && hasCode(error, 'too-large')) {
          const half = group.length >> 1
          groups.unshift(group.slice(0, half), group.slice(half))
          continue
        }
        this.#refuse(wanted, groups.flat(), error)
      }
      this.#waitingBytes -= bytesOf(group)
    }
  }

  async #writeEntry(edits: NewEdit[]): Promise<void> {
    const { log, logger, metrics } = this.#backends
    const start = performance.now()
    const payload = encodeEntry('edits', edits[0]!.generation, edits)
    await retry(() => log.append(this.#room, payload), {
      longestDelay: LONGEST_RETRY_DELAY,
      shouldGoOn: (error) => !this.#isAbandoned && !(error instanceof YrelayError),
      onFailure: (error, earlierFailures) => {
        metrics.count('append_failures')
        if (earlierFailures > 0) return
        logger.warn({ room: this.#room, cause: explain(error) }, 'Edits are waiting for the log')
      },
    })
    metrics.time('append', start)
    metrics.count('updates', { by: edits.length })
    metrics.count('update_bytes', { by: bytesOf(edits) })
  }

  #refuse(edits: NewEdit[], later: NewEdit[], error: unknown): void {
    const { logger, metrics } = this.#backends
    if (error instanceof YrelayError) {
      metrics.count('append_failures')
      logger.warn({ room: this.#room, bytes: bytesOf(edits), cause: explain(error) }, 'The log refused an edit')
    }
    const sources = new Set(edits.map(({ source }) => source))
    sources.delete(NO_SOURCE)
    const dependent = [...later, ...this.#next].filter(({ source }) => this.#isAbandoned || sources.has(source))
    this.#refusals ??= new WeakMap()
    for (const edit of [...edits, ...dependent]) this.#refusals.set(edit, error)
  }
}

function bytesOf(edits: NewEdit[]): number {
  return edits.reduce((sum, edit) => sum + edit.bytes.length, 0)
}

function splitIntoEntries(edits: NewEdit[]): NewEdit[][] {
  const groups: NewEdit[][] = []
  let size = Infinity
  for (const edit of edits) {
    if (size + edit.bytes.length > ENTRY_BYTES || edit.generation !== groups.at(-1)?.[0]?.generation) {
      groups.push([])
      size = 0
    }
    groups.at(-1)!.push(edit)
    size += edit.bytes.length
  }
  return groups
}
