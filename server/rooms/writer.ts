import type { Backends } from '../../shared/backends.ts'
import { join } from '../../shared/bytes/writer.ts'
import { checkCapacity, isSlight } from '../../shared/documents/capacity.ts'
import { exclusively } from '../../shared/documents/exclusive.ts'
import { previewOf } from '../../shared/documents/content/preview.ts'
import { readWhole } from '../../shared/documents/read.ts'
import { noteFor } from '../../shared/documents/write.ts'
import { deleted, hasCode } from '../../shared/errors.ts'
import {
  encodeInSlices,
  isEmpty,
  scan,
  scanInSlices,
  SLICE_BYTES,
  subtractInSlices,
} from '../../shared/update/index.ts'
import { sizeOf, type Update } from '../../shared/update/index.ts'
import { vetUpdate, type ServerHooks } from '../hooks.ts'
import type { Room } from './room.ts'

/** More than a keystroke deletes. It may be a whole delete set, sent again. */
const MANY_DELETES_BYTES = 1024

export interface Author {
  user: string
  source: number
  mayWrite: boolean
  /** The edit may be someone else's. */
  isUnverified?: boolean
}

type Rules = Backends & { hooks: ServerHooks }

interface Change {
  bytes: Uint8Array
  update: Update
}

/**
 * Takes one session's edits to the log, in the order they came. It validates each, leaves out what the document
 * already holds, and stops at the first refusal.
 */
export class Writer {
  readonly #room: Room
  readonly #rules: Rules
  /** Ends when the updates that are waiting for something have been admitted. After a refusal it fails for good. */
  #turn: Promise<unknown> | undefined
  #lastAppend: Promise<unknown> | undefined
  /** Of the document that the client knows. Its edits must not land in one that was made after a deletion. */
  #generation: number | undefined
  #refusal: { error: unknown } | undefined

  constructor(room: Room, rules: Rules) {
    this.#room = room
    this.#rules = rules
  }

  /**
   * Resolves with true once the document holds all of the update, and with false if it was a reader's.
   * `isAnswer` marks an answer to step 1, which has the client's whole delete set and often nothing new.
   */
  async write(bytes: Uint8Array, author: Author, isAnswer: boolean): Promise<boolean> {
    if (this.#refusal) throw this.#refusal.error
    this.noteGeneration()
    try {
      if (!isAnswer && this.#mayAppendAtOnce(bytes, author)) {
        await this.#append(bytes, author)
        return true
      }

      const turn = Promise.resolve(this.#turn).then(() => this.#admit(bytes, author, isAnswer))
      this.#turn = turn
      const { isKept, appended } = await turn
      if (this.#turn === turn) this.#turn = undefined
      await appended
      return isKept
    } catch (error) {
      // Later edits build on this one, and would wait for it in the document.
      this.#refusal ??= { error }
      throw error
    }
  }

  /** For the moment at which the client first meets the document. */
  noteGeneration(): void {
    const { document } = this.#room
    if (document.size !== undefined) this.#generation ??= document.generation
  }

  /** Resolves when all that was written so far is in the log, or has failed. */
  async settled(): Promise<void> {
    await Promise.allSettled([this.#turn])
    await this.#room.appender.settled()
  }

  /** True for the usual keystroke, which needs no read, hook or lock. Throws if it is invalid. */
  #mayAppendAtOnce(bytes: Uint8Array, { mayWrite }: Author): boolean {
    const hasToWait = this.#turn !== undefined || this.#rules.hooks.beforeUpdate !== undefined || !this.#room.isPrepared
    if (!mayWrite || hasToWait || bytes.length > SLICE_BYTES || !this.#isSlight(bytes)) return false
    const update = scan(bytes)
    return !isEmpty(update) && !this.#mayRepeat(update)
  }

  async #admit(
    bytes: Uint8Array,
    author: Author,
    isAnswer: boolean,
  ): Promise<{ isKept: boolean; appended?: Promise<unknown> }> {
    const room = this.#room
    if (!author.mayWrite && !isAnswer) return { isKept: false }
    let change: Change = { bytes, update: await scanInSlices(bytes) }
    await room.prepare(author.user)
    if (isEmpty(change.update)) return { isKept: true }
    const offered = change
    if (isAnswer) change = await this.#newsIn(change)
    else if (this.#mayRepeat(change.update))
      change = (await this.#newsIn(change).catch(this.#unlessItFits(bytes))) ?? change
    if (isEmpty(change.update) || !author.mayWrite) return { isKept: isEmpty(change.update) }

    const isCopy = isAnswer || (change !== offered && offered.update.spans.length > 0)
    if (isCopy && (await this.#mayBeOthers(change.update, author).catch(this.#unlessItFits(change.bytes))) !== false)
      author = { ...author, isUnverified: true }
    if (this.#rules.hooks.beforeUpdate) await this.#vet(change.bytes, author)
    // Its size may be unknown, or out of date.
    if (!this.#fits(change.bytes)) await this.#read()
    const isWritten =
      !this.#isSlight(change.bytes) && (await this.#appendAlone(change, author).catch(this.#unlessItFits(change.bytes)))
    return { isKept: true, appended: isWritten ? undefined : this.#append(change.bytes, author) }
  }

  /** What a client's copy has and the document lacks is its offline edits, unless the log has lost others' edits. */
  async #mayBeOthers({ spans }: Update, { user }: Author): Promise<boolean> {
    const { name, document } = this.#room
    if (this.#rules.historyKeep === undefined) return false
    if (document.mayHaveLostEdits) return true
    // A server that never had the room knows of no loss, but the rest of someone else's typing is a sign of one.
    const continued = spans.filter(({ clock }) => clock > 0)
    if (continued.length === 0) return false
    const { authors } = (await readWhole(this.#rules, name)).credits()
    return continued.some(({ client }) => (authors.get(client)?.user ?? user) !== user)
  }

  #vet(update: Uint8Array, { user }: Author): Promise<void> {
    const { name: room } = this.#room
    const content = previewOf(this.#rules, room, update, async () => {
      await this.#lastAppend
      return this.#read()
    })
    return vetUpdate(this.#rules.hooks, { room, user, update, content })
  }

  /** Only reading the document shows whether a delete is new. Those of someone who has been typing are taken to be. */
  #mayRepeat(update: Update): boolean {
    const { document } = this.#room
    if (document.size === undefined || document.mayOverlap(update)) return true
    if (update.deletes.length === 0) return false
    const isFirstAndOnlyDeletes = update.spans.length === 0 && !this.#lastAppend
    return isFirstAndOnlyDeletes || sizeOf({ spans: [], deletes: update.deletes }) > MANY_DELETES_BYTES
  }

  async #newsIn({ update }: Change): Promise<Change> {
    await this.#lastAppend
    const news = await subtractInSlices(update, await this.#read())
    return { update: news, bytes: join(await encodeInSlices(news)) }
  }

  async #read(): Promise<Update> {
    const { update, generation } = await this.#room.document.read()
    if (generation !== (this.#generation ??= generation)) throw deleted()
    return update
  }

  /** For a change that could take the document past its limit, by itself or together with others like it. */
  async #appendAlone(change: Change, author: Author): Promise<true> {
    const { name, appender } = this.#room
    await exclusively(this.#rules, name, async () => {
      await appender.settled()
      const held = await this.#read()
      const news = await subtractInSlices(change.update, held)
      await checkCapacity(held, news, this.#rules.maxDocumentBytes)
      if (!isEmpty(news)) await this.#append(change.bytes, author)
    })
    return true
  }

  /** A check that an outage prevents must not end the session of someone whose edit could wait for the log. */
  #unlessItFits(bytes: Uint8Array): (error: unknown) => undefined {
    return (error) => {
      if (!hasCode(error, 'unavailable') || !this.#fits(bytes)) throw error
      return undefined
    }
  }

  #append(bytes: Uint8Array, { user, source, isUnverified }: Author): Promise<true> {
    if (this.#refusal) throw this.#refusal.error
    const { appender, document } = this.#room
    const { generation } = document
    if (generation !== (this.#generation ??= generation)) throw deleted()
    const note = noteFor(this.#rules, user, isUnverified)
    return (this.#lastAppend = appender.append({ user, source, bytes, generation, note }))
  }

  /** A document that is not loaded has no size, and no known generation either. */
  #fits(bytes: Uint8Array): boolean {
    const { document, appender } = this.#room
    return (
      document.size !== undefined &&
      document.size + appender.waitingBytes + bytes.length <= this.#rules.maxDocumentBytes
    )
  }

  #isSlight(bytes: Uint8Array): boolean {
    const { document, appender } = this.#room
    return (
      document.size !== undefined &&
      isSlight(appender.waitingBytes + bytes.length, document.size, this.#rules.maxDocumentBytes)
    )
  }
}
