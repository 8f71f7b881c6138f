import { ByteReader } from '../../../shared/bytes/reader.ts'
import { decodeStateVector, type StateVector } from '../../../shared/update/index.ts'

/**
 * Decides when a Hocuspocus provider is told that its updates are in the log.
 *
 * The provider only counts: one up for each update, one down for each ack, and zero means saved. With each step 1 it
 * sets the count to one, for its answer to ours, and forgets the updates that are still queued or on their way.
 * An ack for one of those would make it say "saved" too soon, so all acks wait until that answer is in the log.
 * Where an update is known to be forgotten it gets no ack at all, which would be taken for a later edit's.
 */
export class Acks {
  readonly #send: (isKept: boolean) => void
  #held = 0
  #refused = 0
  #forgotten = 0
  #hasBegun = false
  /** What the provider held at step 1, kept until it answers. It can be large, and is decoded only if an update comes. */
  #heldAtStep1: StateVector | Uint8Array | undefined
  #awaitedAnswers = 0
  #unaskedAnswers = 0
  #holdsForAnswer = false
  #isSynced = false
  #hasCountedUpdates = false
  #expectsRepeats = false

  constructor(send: (isKept: boolean) => void) {
    this.#send = send
  }

  /** Whether an update has come that is to be acknowledged. */
  get hasCountedUpdates(): boolean {
    return this.#hasCountedUpdates
  }

  /** A provider that takes over an address also answers what was asked of the last one, and counts only one answer. */
  expectRepeats(): void {
    this.#expectsRepeats = true
  }

  onStep1(stateVector: Uint8Array): void {
    this.#hasBegun = true
    this.#heldAtStep1 = stateVector
    this.#awaitedAnswers++
    // A client with an empty document can have forgotten nothing.
    this.#holdsForAnswer ||= stateVector[0] !== 0
    this.#refused = 0
  }

  /** Updates that were queued offline come after step 1, though they were made before it. */
  onUpdate(update: Uint8Array): void {
    if (this.#heldAtStep1 instanceof Uint8Array) this.#heldAtStep1 = decodeStateVector(this.#heldAtStep1)
    if (!this.#hasBegun || (this.#heldAtStep1 && startsWithin(update, this.#heldAtStep1))) this.#forgotten++
    else this.#hasCountedUpdates = true
  }

  onAnswer(): void {
    if (!this.#hasBegun) this.#unaskedAnswers++
  }

  /** A count of zero also makes the provider say "synced", so no ack may come before step 2. */
  onSynced(): void {
    this.#isSynced = true
    this.#release()
  }

  /** The provider does not count its answer to a step 1 that the server began. */
  onAsked(): void {
    this.#unaskedAnswers++
  }

  onWritten(isKept: boolean, isAnswer: boolean): void {
    if (isAnswer && this.#unaskedAnswers > 0) {
      this.#unaskedAnswers--
      if (!isKept) return
      // A reader has become a writer, and what it was refused is now in the log.
      this.#held += this.#refused
      this.#refused = 0
    } else if (!isAnswer && this.#forgotten > 0) {
      this.#forgotten--
    } else {
      const isRepeat = isAnswer && this.#expectsRepeats && this.#awaitedAnswers !== 1
      if (isAnswer && this.#awaitedAnswers > 0 && --this.#awaitedAnswers === 0) {
        this.#holdsForAnswer = false
        this.#heldAtStep1 = undefined
      }
      if (!isKept) this.#refuse()
      else if (!isRepeat) this.#held++
    }
    this.#release()
  }

  #refuse(): void {
    this.#refused++
    this.#send(false)
  }

  #release(): void {
    if (!this.#isSynced || this.#holdsForAnswer) return
    for (; this.#held > 0; this.#held--) this.#send(true)
  }
}

/** Goes by the update's first struct. One that only deletes has none, and its age cannot be told. */
function startsWithin(update: Uint8Array, held: StateVector): boolean {
  const reader = new ByteReader(update, 'update')
  if (reader.uint() === 0) return false
  const [, client, clock] = [reader.uint(), reader.uint(), reader.uint()]
  return clock < (held.get(client) ?? 0)
}
