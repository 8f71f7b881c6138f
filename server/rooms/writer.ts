import { YrelayError } from '../../shared/errors.ts'
import { encode, isEmpty, scan, scanInSlices, SLICE_BYTES, subtract, type Update } from '../../shared/update/index.ts'
import type { Room } from './room.ts'

export interface Author {
  user: string
  source: number
  mayWrite: boolean
}

interface Admitted {
  /** False if the edit was a reader's, and so was dropped. */
  kept: Promise<unknown> | boolean
}

/** Takes one session's edits to the log: validates each, in the order they came, and stops at the first refusal. */
export class Writer {
  readonly #room: Room
  readonly #maxDocumentBytes: number
  #turn: Promise<unknown> = Promise.resolve()
  #refusal: { error: unknown } | undefined

  constructor(room: Room, maxDocumentBytes: number) {
    this.#room = room
    this.#maxDocumentBytes = maxDocumentBytes
  }

  /**
   * Resolves with true once the document holds all of the update, and with false if it was a reader's.
   * `mayRepeat` marks an answer to step 1, which has the client's whole delete set and often nothing new.
   */
  async write(bytes: Uint8Array, author: Author, mayRepeat: boolean): Promise<boolean> {
    const admitted = this.#turn.then(() => this.#admit(bytes, author, mayRepeat))
    this.#turn = admitted.catch((error: unknown) => (this.#refusal ??= { error }))
    return (await (await admitted).kept) !== false
  }

  /** Resolves when all that was written so far is in the log, or has failed. */
  async settled(): Promise<void> {
    await this.#turn
    await this.#room.appender.settled()
  }

  async #admit(bytes: Uint8Array, { user, source, mayWrite }: Author, mayRepeat: boolean): Promise<Admitted> {
    if (this.#refusal) throw this.#refusal.error
    if (!mayWrite && !mayRepeat) return { kept: false }

    let update = bytes.length > SLICE_BYTES ? await scanInSlices(bytes) : scan(bytes)
    if (mayRepeat && !isEmpty(update)) {
      await this.#room.document.read((held) => (update = subtract(update, held.update)))
      bytes = encode(update)
    }
    if (isEmpty(update)) return { kept: true }
    if (!mayWrite) return { kept: false }

    if (!this.#fits(bytes)) await this.#measureAgain(update, bytes)
    return { kept: this.#room.appender.append({ user, source, bytes }) }
  }

  #fits(bytes: Uint8Array): boolean {
    const { document, appender } = this.#room
    return (document.size ?? Infinity) + appender.waitingBytes + bytes.length <= this.#maxDocumentBytes
  }

  async #measureAgain(update: Update, bytes: Uint8Array): Promise<void> {
    await this.#room.appender.settled()
    await this.#room.document.read()
    // Deleting is how a full document gets room again.
    if (this.#fits(bytes) || update.spans.length === 0) return
    throw new YrelayError('too-large', `The document would be over MAX_DOCUMENT_BYTES, ${this.#maxDocumentBytes}`)
  }
}
