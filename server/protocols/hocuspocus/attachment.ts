import type { Waiter } from './deadlines.ts'
import type { ConnectionHistory } from './connection-history.ts'

export interface Credentials {
  token: string | undefined
  /** Version 4 does, and never begins without an auth message or starts over without CLOSE. */
  namesItsVersion: boolean
  /** No auth message came, as with version 2 when it has no token. */
  isImplied: boolean
}

export interface Attached {
  end(): void
  /** Closes the socket, since only that makes a provider sync again. */
  redial(reason: string): void
}

/**
 * Works out whether a provider is attached to an address, and in step with the server.
 *
 * A CLOSE that was queued offline arrives after the handshake of the provider that opened the document again.
 * So a CLOSE that can be such a one is doubted, and holds only if nobody answers the server's step 1.
 */
export class Attachment implements Waiter {
  readonly #channel: Attached
  readonly #history: ConnectionHistory
  /** Kept only while the handshake may have to start over. */
  #credentials: Credentials | undefined
  #followsToken = false
  #hasBegun = false
  #wasAsked = false
  #hasAnswered = false
  #isSynced = false
  #close: 'doubted' | 'disproved' | undefined
  #hasLostCount = false

  constructor(channel: Attached, history: ConnectionHistory) {
    this.#channel = channel
    this.#history = history
  }

  get credentials(): Credentials | undefined {
    return this.#credentials
  }

  /** Whether no step 1 has come since the last token. */
  get followsToken(): boolean {
    return this.#followsToken
  }

  get hasBegun(): boolean {
    return this.#hasBegun
  }

  /** Whether a step 1 now would be another provider's, which needs a session of its own. */
  get wouldStartOver(): boolean {
    if (!this.#hasBegun || !this.#credentials) return false
    // A provider that sends no token shows by nothing else that it has missed the pieces of a sync.
    const mayBeNew = this.#followsToken || (this.#credentials.isImplied && this.#hasAnswered)
    return this.#close !== undefined || (mayBeNew && !this.#credentials.namesItsVersion)
  }

  /** Whether an update now may be from the queue of a provider that was closed, so that the present one lacks it. */
  get mayGetOthersUpdates(): boolean {
    return !this.#hasAnswered && this.#history.hasClosedAny
  }

  /** From here on, a further step 1 is answered in full, whichever provider sends it. */
  get #isSettled(): boolean {
    return this.#hasAnswered && this.#isSynced && !this.#close
  }

  onToken(credentials: Credentials): void {
    this.#followsToken = true
    if (!this.#isSettled) this.#credentials = credentials
  }

  /** A refused provider can send a new token, but it follows that with no step 1. */
  onAdmitted(): void {
    if (!this.#hasBegun && this.#history.hasRefusedAny) this.#history.deadlines.start(this)
  }

  onStep1(): void {
    this.#followsToken = false
    this.#hasBegun = true
    this.stop()
  }

  onAsked(): void {
    this.#wasAsked = true
    if (this.#close === 'doubted') this.#history.deadlines.start(this)
  }

  onSynced(): void {
    this.#isSynced = true
    if (this.#isSettled) this.#credentials = undefined
  }

  /** Returns true if it shows that a CLOSE was an old one. */
  onAnswer(): boolean {
    if (!this.#wasAsked || this.#hasAnswered) return false
    this.#hasAnswered = true
    this.#history.onAnswer()
    if (this.#isSettled) this.#credentials = undefined
    if (!this.#close) return false
    this.#close = 'disproved'
    this.stop()
    if (this.#hasLostCount) this.#channel.redial('A document was edited, closed and opened again while offline')
    return true
  }

  /** `followsUpdates`: there is no telling which provider sent those, and so which of them it wants acknowledged. */
  onClose({ followsUpdates }: { followsUpdates: boolean }): void {
    if (!this.#hasBegun || this.#hasAnswered || !this.#history.mayBeSendingQueue) return this.#channel.end()
    this.#close = 'doubted'
    this.#hasLostCount ||= followsUpdates
    if (this.#wasAsked) this.#history.deadlines.start(this)
  }

  onOverdue(): void {
    if (this.#close === 'doubted') this.#channel.end()
    else if (!this.#hasBegun) this.#channel.redial('A refused document was given a new token')
  }

  stop(): void {
    if (this.#history.hasClosedAny || this.#history.hasRefusedAny) this.#history.deadlines.cancel(this)
  }
}
