import { Batcher } from '../async/batcher.ts'
import { retry } from '../async/retry.ts'
import { explain, YrelayError } from '../errors.ts'
import type { Log } from '../log/log.ts'
import type { Logger } from '../logger.ts'
import { encodeEntry, type Edit } from './entry.ts'

const ENTRY_BYTES = 1024 * 1024
/** Each socket is paused long before this. It bounds clients that come and go while the log refuses writes. */
const MOST_WAITING_BYTES = 256 * 1024 * 1024
const LONGEST_RETRY_DELAY = 1000

/** Writes one room's edits to the log. Those that come while an append is under way go together in the next entry. */
export class Appender {
  readonly #room: string
  readonly #log: Log
  readonly #logger: Logger
  readonly #batches = new Batcher<Edit>((edits) => this.#write(edits))
  #waitingBytes = 0
  #isAbandoned = false

  constructor(room: string, { log, logger }: { log: Log; logger: Logger }) {
    this.#room = room
    this.#log = log
    this.#logger = logger
  }

  get waitingBytes(): number {
    return this.#waitingBytes
  }

  /** Resolves once the edit is in the log, however long the log is away. A repeated append does no harm. */
  append(edit: Edit): Promise<void> {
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

  async #write(edits: Edit[]): Promise<void> {
    for (const group of splitBySize(edits)) {
      const payload = encodeEntry(group)
      await retry(() => this.#log.append(this.#room, payload), {
        longestDelay: LONGEST_RETRY_DELAY,
        shouldGoOn: () => !this.#isAbandoned,
        onFailure: (error, earlierFailures) => {
          if (earlierFailures > 0) return
          this.#logger.warn({ room: this.#room, cause: explain(error) }, 'Edits are waiting for the log')
        },
      })
      for (const { bytes } of group) this.#waitingBytes -= bytes.length
    }
  }
}

function splitBySize(edits: Edit[]): Edit[][] {
  const groups: Edit[][] = []
  let size = Infinity
  for (const edit of edits) {
    if (size + edit.bytes.length > ENTRY_BYTES) {
      groups.push([])
      size = 0
    }
    groups.at(-1)!.push(edit)
    size += edit.bytes.length
  }
  return groups
}
