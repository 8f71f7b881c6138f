import { encodeAwarenessUpdate, type Awareness } from 'y-protocols/awareness'
import type { Endpoint } from './endpoint.ts'
import { asSyncError, type SyncError } from './errors.ts'
import type { Outbox } from './outbox.ts'
import { backOff, pause, QUIET_FAILURES } from './waiting.ts'
import { encodeRequest, NOTHING } from './wire.ts'

/** How long a cursor waits to go with the edit that moved it, which is queued behind a slow request. */
const CURSOR_WAIT = 250

export interface SenderOptions {
  endpoint: Endpoint
  outbox: Outbox
  awareness: Awareness | null
  generation: number
  maxBackoff: number
  signal: AbortSignal
  onSaved: (receipt: Uint8Array) => void
  onFailure: (error: SyncError) => void
}

/** Sends edits and presence while a provider is synced, beside its poll. Edits go one request at a time, and so in order. */
export class Sender {
  readonly #options: SenderOptions
  #hasPresence = false
  #isSendingEdits = false
  #isSendingPresence = false
  #editsSent: AbortController | undefined

  constructor(options: SenderOptions) {
    this.#options = options
  }

  sendEdits(): void {
    if (!this.#isSendingEdits) void this.#drainEdits()
  }

  sendPresence(): void {
    this.#hasPresence = true
    if (!this.#isSendingPresence) void this.#drainPresence()
  }

  /** Says that the client is gone, and gives the next edits a last chance. Nobody waits for the result. */
  leave(): void {
    const { endpoint, outbox, awareness, generation } = this.#options
    this.#hasPresence = false
    const { kind, update } = outbox.peek() ?? { kind: 'update', update: NOTHING }
    const gone = awareness ? encodeAwarenessUpdate(awareness, [awareness.clientID], new Map()) : NOTHING
    if (update.length + gone.length === 0) return
    // If it fails, the edits still count as unsaved, and the others time the presence out.
    void Promise.allSettled([endpoint.post(encodeRequest(kind, generation, update, gone))])
  }

  async #drainEdits(): Promise<void> {
    const { endpoint, outbox, generation, signal, onSaved } = this.#options
    this.#isSendingEdits = true
    // An editor moves its cursor right after an edit, and the two should go together.
    await Promise.resolve()
    for (let failures = 0, batch; !signal.aborted && (batch = outbox.peek());) {
      try {
        const isLast = outbox.endsWith(batch)
        const body = encodeRequest(batch.kind, generation, batch.update, isLast ? this.#takePresence() : NOTHING)
        const { isDropped, receipt } = await endpoint.post(body, signal)
        if (signal.aborted) break
        if (isDropped) outbox.close()
        else outbox.onSaved(batch)
        onSaved(receipt)
        failures = 0
      } catch (error) {
        await this.#afterFailure(error, ++failures, true)
        this.sendPresence()
      }
    }
    this.#isSendingEdits = false
    this.#editsSent?.abort()
  }

  async #drainPresence(): Promise<void> {
    const { endpoint, outbox, generation, signal } = this.#options
    this.#isSendingPresence = true
    await Promise.resolve()
    for (let failures = 0; !signal.aborted && this.#hasPresence;) {
      if (!outbox.isEmpty) await this.#untilEditsAreSent()
      const presence = this.#takePresence()
      try {
        if (presence.length > 0) await endpoint.post(encodeRequest('update', generation, NOTHING, presence), signal)
        failures = 0
      } catch (error) {
        this.#hasPresence = true
        await this.#afterFailure(error, ++failures, false)
      }
    }
    this.#isSendingPresence = false
  }

  async #untilEditsAreSent(): Promise<void> {
    const sent = (this.#editsSent = new AbortController())
    await pause(CURSOR_WAIT, sent.signal)
  }

  /** Only this client's own. Those of others reach the server from them. */
  #takePresence(): Uint8Array {
    const { awareness } = this.#options
    const isNew = this.#hasPresence
    this.#hasPresence = false
    return isNew && awareness ? encodeAwarenessUpdate(awareness, [awareness.clientID]) : NOTHING
  }

  async #afterFailure(cause: unknown, failures: number, isEdit: boolean): Promise<void> {
    const { signal, maxBackoff, onFailure } = this.#options
    if (signal.aborted) return
    const error = asSyncError(cause)
    if (error.isFinal || (isEdit && failures > QUIET_FAILURES)) onFailure(error)
    await pause(backOff(failures, maxBackoff), signal)
  }
}
