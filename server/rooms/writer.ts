import { documentTooLarge } from '../../shared/errors.ts'
import { encode, isEmpty, scan, scanInSlices, SLICE_BYTES, subtract, type Update } from '../../shared/update/index.ts'
import { vetUpdate, type ServerHooks } from '../hooks.ts'
import type { Room } from './room.ts'

export interface Author {
  user: string
  source: number
  mayWrite: boolean
}

interface Rules {
  maxDocumentBytes: number
  hooks: ServerHooks
}

/** Takes one session's edits to the log: validates each, in the order they came, and stops at the first refusal. */
export class Writer {
  readonly #room: Room
  readonly #rules: Rules
  /** Ends when the updates that are waiting for something have been admitted. After a refusal it fails for good. */
  #turn: Promise<unknown> | undefined
  #refusal: { error: unknown } | undefined

  constructor(room: Room, rules: Rules) {
    this.#room = room
    this.#rules = rules
  }

  /**
   * Resolves with true once the document holds all of the update, and with false if it was a reader's.
   * `mayRepeat` marks an answer to step 1, which has the client's whole delete set and often nothing new.
   */
  async write(bytes: Uint8Array, author: Author, mayRepeat: boolean): Promise<boolean> {
    if (this.#refusal) throw this.#refusal.error
    const isKeystroke = !mayRepeat && bytes.length <= SLICE_BYTES && author.mayWrite
    if (isKeystroke && !this.#turn && !this.#rules.hooks.beforeUpdate && this.#room.isPrepared && this.#fits(bytes)) {
      if (!isEmpty(this.#scanOrStop(bytes))) await this.#append(bytes, author)
      return true
    }

    const turn = Promise.resolve(this.#turn).then(() => this.#admit(bytes, author, mayRepeat))
    this.#turn = turn
    const { isKept, appended } = await turn
    if (this.#turn === turn) this.#turn = undefined
    await appended
    return isKept
  }

  /** Resolves when all that was written so far is in the log, or has failed. */
  async settled(): Promise<void> {
    await Promise.allSettled([this.#turn])
    await this.#room.appender.settled()
  }

  #scanOrStop(bytes: Uint8Array): Update {
    try {
      return scan(bytes)
    } catch (error) {
      this.#refusal = { error }
      throw error
    }
  }

  async #admit(
    bytes: Uint8Array,
    author: Author,
    mayRepeat: boolean,
  ): Promise<{ isKept: boolean; appended?: Promise<void> }> {
    const room = this.#room
    if (!author.mayWrite && !mayRepeat) return { isKept: false }
    let update = await scanInSlices(bytes)
    await room.prepare(author.user)
    if (mayRepeat && !isEmpty(update)) {
      await room.document.read((held) => (update = subtract(update, held.update)))
      bytes = encode(update)
    }
    if (isEmpty(update) || !author.mayWrite) return { isKept: isEmpty(update) }

    await vetUpdate(this.#rules.hooks, { room: room.name, user: author.user, update: bytes })
    if (!this.#fits(bytes)) await this.#measureAgain(update, bytes)
    return { isKept: true, appended: this.#append(bytes, author) }
  }

  #append(bytes: Uint8Array, { user, source }: Author): Promise<void> {
    return this.#room.appender.append({ user, source, bytes, generation: this.#room.document.generation })
  }

  #fits(bytes: Uint8Array): boolean {
    const { document, appender } = this.#room
    // A document that is not loaded has no size, and no known generation either.
    return (
      document.size !== undefined &&
      document.size + appender.waitingBytes + bytes.length <= this.#rules.maxDocumentBytes
    )
  }

  async #measureAgain(update: Update, bytes: Uint8Array): Promise<void> {
    await this.#room.appender.settled()
    await this.#room.document.read()
    // Deleting is how a full document gets room again.
    if (!this.#fits(bytes) && update.spans.length > 0) throw documentTooLarge(this.#rules.maxDocumentBytes)
  }
}
