/**
 * Decides when a Hocuspocus provider is told that its updates are in the log.
 *
 * The provider only counts: one up for each update, one down for each ack, and zero means saved. With each step 1 it
 * sets the count to one, for its answer to ours, and forgets the updates that are still queued or on their way.
 * An ack for one of those would make it say "saved" too soon, so all acks wait until that answer is in the log.
 */
export class Acks {
  readonly #send: (isKept: boolean) => void
  #held = 0
  #refused = 0
  #awaitedAnswers = 0
  #unaskedAnswers = 0
  #holdsForAnswer = false
  #isSynced = false

  constructor(send: (isKept: boolean) => void) {
    this.#send = send
  }

  /** A client with an empty document can have forgotten nothing. */
  onStep1({ isEmpty }: { isEmpty: boolean }): void {
    this.#awaitedAnswers++
    this.#holdsForAnswer ||= !isEmpty
    this.#refused = 0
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
    } else {
      if (isAnswer && this.#awaitedAnswers > 0 && --this.#awaitedAnswers === 0) this.#holdsForAnswer = false
      if (isKept) this.#held++
      else this.#refuse()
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
