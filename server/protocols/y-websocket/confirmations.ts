import { ByteReader } from '../../../shared/bytes/reader.ts'
import { join } from '../../../shared/bytes/writer.ts'
import { decodeStateVectorInSlices, receiptInSlices } from '../../../shared/update/index.ts'
import { Message } from '../../rooms/message.ts'
import type { Incoming } from '../yjs-messages.ts'

/** How long a confirmation waits for a write that is made anyway. One of its own costs as much as a delivery. */
const LONGEST_WAIT = 500
/** With an edit and a cursor, they still leave in one write. */
const MOST_WAITING = 6
const SMALL_BYTES = 4096
const EMPTY_UPDATE_BYTES = 2
/** Yjs 13 draws client IDs of 32 bits, and Yjs 14 of 53. */
const LONG_ID = 2 ** 32

interface Recipient {
  send(messages: readonly Message[]): void
  refuse(error: unknown): void
}

/**
 * Yjs 14's provider takes an edit for saved when its clocks and deletes come back. So that client, and no older one,
 * is sent its own updates once they are in the log. The handshake names no version, but the client's ID shows it.
 */
export class Confirmations {
  readonly #recipient: Recipient
  /** Known from the presence that a provider sends as it opens, unless the app has turned presence off. */
  #isYjs14: boolean | undefined
  #hasShownLongId = false
  #hasAnswered = false
  /** The state vectors of the first sync, until it is done. */
  #theirs: Uint8Array | undefined
  #ours: Message | undefined
  #waiting: Message[] | undefined
  #timer: NodeJS.Timeout | undefined

  constructor(recipient: Recipient) {
    this.#recipient = recipient
  }

  onReceived({ type, body }: Incoming): void {
    // Later presence may be an echo of somebody else's.
    if (this.#hasAnswered) return
    if (type === 'presence') this.#isYjs14 ??= startsWithLongId(body, 'presence')
    if (type === 'step1') this.#theirs = body
    if (type === 'step2') this.#confirmEarlier().catch((error: unknown) => this.#recipient.refuse(error))
  }

  onAsked(step1: Message): void {
    if (!this.#hasAnswered) this.#ours = step1
  }

  /** It goes back as it came. A step 2 may hold structs that the client has not applied, which a receipt would erase. */
  onLogged(update: Uint8Array): void {
    if (update.length <= EMPTY_UPDATE_BYTES || !(this.#isYjs14 ?? this.#mayBeFromYjs14(update))) return
    const count = (this.#waiting ??= []).push(new Message('update', [update]))
    if (count >= MOST_WAITING || update.length > SMALL_BYTES) this.#recipient.send([])
    else this.#timer ??= setTimeout(() => this.#recipient.send([]), LONGEST_WAIT)
  }

  /** Adds the confirmations that are waiting. */
  along(messages: readonly Message[]): readonly Message[] {
    if (!this.#waiting) return messages
    const all = messages.concat(this.#waiting)
    this.stop()
    return all
  }

  stop(): void {
    clearTimeout(this.#timer)
    this.#waiting = this.#timer = undefined
  }

  /** An edit that reached the log just as the last socket broke is in neither side's step 2. */
  async #confirmEarlier(): Promise<void> {
    const [theirs, ours] = [this.#theirs, this.#ours]
    this.#hasAnswered = true
    this.#theirs = this.#ours = undefined
    if (!theirs?.[0] || !ours) return
    this.#hasShownLongId ||= startsWithLongId(theirs, 'state vector') === true
    if (!(this.#isYjs14 ?? this.#hasShownLongId)) return
    const applied = await decodeStateVectorInSlices(theirs)
    const held = await decodeStateVectorInSlices(join(ours.body))
    this.#recipient.send([new Message('update', await receiptInSlices(applied, held))])
  }

  #mayBeFromYjs14(update: Uint8Array): boolean {
    if (this.#hasShownLongId) return true
    const reader = new ByteReader(update, 'update')
    // Deletes do not say who made them.
    if (reader.uint() === 0) return update.length <= SMALL_BYTES
    reader.uint()
    return (this.#hasShownLongId = reader.uint() >= LONG_ID)
  }
}

/** Of a list whose entries begin with a client ID, unless it is empty. Yjs sorts a state vector's highest first. */
function startsWithLongId(list: Uint8Array, subject: string): boolean | undefined {
  const reader = new ByteReader(list, subject)
  return reader.count() === 0 ? undefined : reader.uint() >= LONG_ID
}
