import type { Chunks } from '../bytes/writer.ts'
import { hasCode, YrelayError } from '../errors.ts'
import type { Log } from '../log/log.ts'
import { advance, decodeStateVector, encodeInSlices, encodeStateVector, mergeInSlices } from '../update/index.ts'
import { sizeOf, type StateVector, type Update } from '../update/index.ts'
import { inSlices, isStepDone, type Steps } from '../async/slices.ts'
import type { LiveDocument } from './live-document.ts'
import { replay } from './replay.ts'
import type { Snapshot } from './snapshot.ts'

const MOST_BYTES_BEHIND = 32 * 1024 * 1024
const UPDATE_OVERHEAD = 512
/** Each event repeats its ID, and it has to fit in a header. */
const MOST_CLIENTS_IN_ID = 64

export interface FollowerEvent {
  id: string
  /** Views of bytes that all followers share. */
  update: Chunks
}

/**
 * A document's updates as a series of events.
 * An ID holds the place in the log, and for when the log has moved on, the generation and a state vector.
 */
export class Follower {
  readonly #log: Log
  readonly #room: string
  readonly #document: LiveDocument
  readonly #onStop: () => void
  /** Of the clients that have written most. */
  #sent: StateVector = new Map()
  /** Nothing until it has started. */
  #waiting: Update[] | undefined
  #waitingBytes = 0
  #wake: (() => void) | undefined
  #ending: { error?: unknown } | undefined

  constructor(log: Log, room: string, document: LiveDocument, onStop: () => void) {
    this.#log = log
    this.#room = room
    this.#document = document
    this.#onStop = onStop
  }

  get hasStarted(): boolean {
    return this.#waiting !== undefined
  }

  /** Ends when it is stopped. Throws if the document is deleted, or if the reader falls too far behind. */
  async *events(after = ''): AsyncGenerator<FollowerEvent, void> {
    try {
      yield await this.#first(after)
      while (!this.#ending) {
        if (this.#waiting!.length === 0) await new Promise<void>((resolve) => (this.#wake = resolve))
        else yield await this.#next()
      }
      if ('error' in this.#ending) throw this.#ending.error
    } finally {
      this.stop()
    }
  }

  stop(ending: { error?: unknown } = {}): void {
    if (this.#ending) return
    this.#ending = ending
    this.#waiting?.splice(0)
    this.#onStop()
    this.#wake?.()
  }

  receive(update: Update): void {
    if (!this.#waiting || this.#ending) return
    if (this.#waitingBytes > MOST_BYTES_BEHIND) {
      return this.stop({ error: new YrelayError('unavailable', `Too slow: over ${MOST_BYTES_BEHIND} bytes behind`) })
    }
    this.#waiting.push(update)
    this.#waitingBytes += sizeOf(update) + UPDATE_OVERHEAD
    this.#wake?.()
  }

  #first(after: string): Promise<FollowerEvent> {
    const [position = '', generation, stateVector = ''] = after.split('~')
    return this.#document.join(
      async (snapshot) => {
        const isResumed = Number(generation) === snapshot.generation
        const replayed = isResumed ? await replay(this.#log, this.#room, position, snapshot.generation) : undefined
        const theirs = isResumed ? readStateVector(stateVector) : new Map<number, number>()
        const update = replayed?.update ?? (await snapshot.encodeFor(theirs))
        return { id: await this.#idAfter(snapshot.update, snapshot), update }
      },
      (event, later) => {
        this.#waiting = []
        for (const update of later) this.receive(update)
        return event
      },
    )
  }

  async #next(): Promise<FollowerEvent> {
    const { position, generation } = this.#document
    this.#waitingBytes = 0
    const update = await mergeInSlices(this.#waiting!.splice(0))
    return { id: await this.#idAfter(update, { position, generation }), update: await encodeInSlices(update) }
  }

  async #idAfter(
    update: Update,
    { position = '', generation }: Pick<Snapshot, 'position' | 'generation'>,
  ): Promise<string> {
    await inSlices(this.#countAsSent(update))
    return [position, generation, Buffer.from(encodeStateVector(this.#sent)).toString('base64url')].join('~')
  }

  *#countAsSent({ spans }: Update): Steps<void> {
    for (const [index, span] of spans.entries()) {
      advance(this.#sent, span)
      const isClientDone = spans[index + 1]?.client !== span.client
      if (isClientDone && this.#sent.size > 4 * MOST_CLIENTS_IN_ID) this.#forgetSmallClients()
      if (isStepDone()) yield
    }
    if (this.#sent.size > MOST_CLIENTS_IN_ID) this.#forgetSmallClients()
  }

  #forgetSmallClients(): void {
    this.#sent = new Map([...this.#sent].sort((a, b) => b[1] - a[1]).slice(0, MOST_CLIENTS_IN_ID))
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
