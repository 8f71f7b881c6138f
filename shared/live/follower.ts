import type { Backends } from '../backends.ts'
import { join } from '../bytes/writer.ts'
import { checkEntries, type ValidEdit } from '../documents/entry.ts'
import { deleted, hasCode, withLog, YrelayError } from '../errors.ts'
import type { Position } from '../log/position.ts'
import { advance, decodeStateVector, encode, encodeStateVector, merge, sizeOf, stateVectorOf } from '../update/index.ts'
import type { StateVector, Update } from '../update/index.ts'
import { LiveDocument, type DocumentListener } from './live-document.ts'
import { hear, NewsType } from './news.ts'
import type { Snapshot } from './snapshot.ts'

const MOST_BYTES_BEHIND = 32 * 1024 * 1024
const UPDATE_OVERHEAD = 512
/** Each event repeats its ID, and it has to fit in a header. */
const MOST_CLIENTS_IN_ID = 64

export interface DocumentEvent {
  /** Given as `after`, it resumes behind this event. */
  id: string
  update: Uint8Array
}

export interface FollowOptions {
  /** Without it, or if it is too old, the first event is the whole document. */
  after?: string
  signal?: AbortSignal
}

/**
 * A document's updates as a series of events.
 * An ID holds the place in the log, and for when the log has moved on, the generation and a state vector.
 */
export class Follower implements DocumentListener {
  readonly #backends: Backends
  readonly #room: string
  readonly #document: LiveDocument
  readonly #onRecheck: (() => void) | undefined
  #sent: StateVector | undefined
  #waiting: Update[] = []
  #waitingBytes = 0
  #wake: (() => void) | undefined
  #ending: { error?: unknown } | undefined

  constructor(backends: Backends, room: string, onRecheck?: () => void) {
    this.#backends = backends
    this.#room = room
    this.#onRecheck = onRecheck
    this.#document = new LiveDocument(room, backends, this)
  }

  /** Ends when it is stopped. Throws if the document is deleted, or if the reader falls too far behind. */
  async *events(after = ''): AsyncGenerator<DocumentEvent, void> {
    try {
      yield await this.#first(after)
      while (!this.#ending) {
        if (this.#waiting.length === 0) await new Promise<void>((resolve) => (this.#wake = resolve))
        else yield this.#next()
      }
      if ('error' in this.#ending) throw this.#ending.error
    } finally {
      this.stop()
    }
  }

  stop(ending: { error?: unknown } = {}): void {
    if (this.#ending) return
    this.#ending = ending
    this.#document.close()
    this.#wake?.()
  }

  onEdits(edits: ValidEdit[]): void {
    for (const { update } of edits) this.onMissed(update)
  }

  onMissed(update: Update): void {
    if (!this.#sent) return
    if (this.#waitingBytes > MOST_BYTES_BEHIND) {
      return this.stop({ error: new YrelayError('unavailable', `Too slow: over ${MOST_BYTES_BEHIND} bytes behind`) })
    }
    this.#waiting.push(update)
    this.#waitingBytes += sizeOf(update) + UPDATE_OVERHEAD
    this.#wake?.()
  }

  onDeleted(): void {
    if (this.#sent) this.stop({ error: deleted() })
  }

  onBroadcast(message: Uint8Array): void {
    hear(this.#backends, message, ({ type }) => type === NewsType.recheck && this.#onRecheck?.())
  }

  // A follower has no edits or presence of its own to send again.
  onDoubt(): void {}
  onInterrupted(): void {}

  async #first(after: string): Promise<DocumentEvent> {
    const found: { snapshot?: Snapshot; id?: string } = {}
    await this.#document.read((snapshot) => {
      this.#sent = stateVectorOf(snapshot.update)
      Object.assign(found, { snapshot, id: this.#id() })
    })
    const [position, generation, stateVector = ''] = after.split('~')
    const isResumed = Number(generation) === this.#document.generation
    const replayed = isResumed && position ? await this.#replay(position) : undefined
    const theirs = isResumed ? readStateVector(stateVector) : new Map<number, number>()
    return { id: found.id!, update: replayed ?? join(found.snapshot!.encodeFor(theirs)) }
  }

  #next(): DocumentEvent {
    const update = merge(this.#waiting.splice(0))
    this.#waitingBytes = 0
    advance(this.#sent!, update)
    return { id: this.#id(), update: encode(update) }
  }

  /** Gives nothing unless the log still has everything after that entry. */
  async #replay(position: Position): Promise<Uint8Array | undefined> {
    if (!/^\d{1,15}-\d{1,15}\/[\w-]+$/.test(position)) return undefined
    const page = await withLog(this.#backends.log.read(this.#room, position))
    if (page.previous !== position || page.more) return undefined
    const entries = (await checkEntries(page.entries)).filter(
      ({ generation }) => generation === this.#document.generation,
    )
    if (entries.some(({ kind }) => kind !== 'edits')) return undefined
    return encode(merge(entries.flatMap(({ edits }) => edits.map(({ update }) => update))))
  }

  #id(): string {
    const sent = this.#sent!
    const largest =
      sent.size <= MOST_CLIENTS_IN_ID
        ? sent
        : new Map([...sent].sort((a, b) => b[1] - a[1]).slice(0, MOST_CLIENTS_IN_ID))
    const { position = '', generation } = this.#document
    return [position, generation, Buffer.from(encodeStateVector(largest)).toString('base64url')].join('~')
  }
}

/** An ID that makes no sense resumes nothing. */
function readStateVector(text: string): StateVector {
  try {
    return decodeStateVector(Buffer.from(text, 'base64url'))
  } catch (error) {
    if (hasCode(error, 'invalid-message')) return new Map()
    throw error
  }
}
