import { Batcher } from '../async/batcher.ts'
import { retry } from '../async/retry.ts'
import { explain, YrelayError } from '../errors.ts'
import { encodeEntry, type Edit } from '../documents/entry.ts'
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
  #waitingBytes = 0
  #isAbandoned = false

  constructor(room: string, backends: Backends) {
    this.#room = room
    this.#backends = backends
  }

  get waitingBytes(): number {
    return this.#waitingBytes
  }

  /** Resolves once the edit is in the log, however long the log is away. A repeated append does no harm. */
  append(edit: NewEdit): Promise<void> {
    if (this.#waitingBytes > MOST_WAITING_BYTES) {
      return Promise.reject(new YrelayError('unavailable', 'Too many edits are waiting for the log'))
    }
    this.#waitingBytes += edit.bytes.length
    return this.#batches.add(edit)
  }

  settled(): Promise<void> {
    return this.#batches.settled()
  }

  /** Stops trying again. The authors of what is left still have it, and nobody else has seen it. */
  abandon(): void {
    this.#isAbandoned = true
  }

  async #write(edits: NewEdit[]): Promise<void> {
    const { log, logger, metrics } = this.#backends
    for (const group of splitIntoEntries(edits)) {
      const start = performance.now()
      const payload = encodeEntry('edits', group[0]!.generation, group)
      await retry(() => log.append(this.#room, payload), {
        longestDelay: LONGEST_RETRY_DELAY,
        shouldGoOn: () => !this.#isAbandoned,
        onFailure: (error, earlierFailures) => {
          metrics.count('append_failures')
          if (earlierFailures > 0) return
          logger.warn({ room: this.#room, cause: explain(error) }, 'Edits are waiting for the log')
        },
      })
      const bytes = group.reduce((sum, edit) => sum + edit.bytes.length, 0)
      this.#waitingBytes -= bytes
      metrics.time('append', start)
      metrics.count('updates', { by: group.length })
      metrics.count('update_bytes', { by: bytes })
    }
  }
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
