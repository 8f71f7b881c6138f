import { Throttle } from '../../shared/async/throttle.ts'
import type { ValidEdit } from '../../shared/log/entry.ts'
import { encodeChunks, merge } from '../../shared/update/index.ts'
import type { Member } from './member.ts'
import { Message } from './message.ts'

/** How much of the thread one room's writes may take. Only a busy crowd gets there, and its edits are then merged. */
const LARGEST_SHARE = 1 / 4
const LONGEST_WAIT = 50
/** How long a cursor waits for the edit that moved it, if the log is slow. */
const CURSOR_WAIT = 20

const RESOLVED = Promise.resolve()

/** The one place where what goes to a room's members is batched: all that came together leaves in one write to each. */
export class FanOut {
  readonly #members: ReadonlySet<Member>
  // As a microtask, which comes after the tick in which presence is added.
  readonly #flushes = new Throttle(
    () => this.#flush(),
    (run) => void RESOLVED.then(run),
  )
  #edits: ValidEdit[] = []
  #presence: { message: Message; owner: Member | undefined }[] = []
  #cursorTimer: NodeJS.Timeout | undefined

  constructor(members: ReadonlySet<Member>) {
    this.#members = members
  }

  addEdits(edits: ValidEdit[]): void {
    for (const edit of edits) this.#edits.push(edit)
    this.#flushes.request()
  }

  /** `owner` needs no copy. A cursor that `followsEdit` points at text that nobody has yet, and goes out with that. */
  addPresence(messages: Message[], owner: Member | undefined, followsEdit: boolean): void {
    for (const message of messages) this.#presence.push({ message, owner })
    if (followsEdit) this.#cursorTimer ??= setTimeout(() => this.#flushes.request(), CURSOR_WAIT)
    else this.#flushes.request()
  }

  /** Sends now what is waiting. */
  flush(): void {
    if (this.#cursorTimer) this.#flushes.request()
    this.#flushes.flush()
  }

  #flush(): number {
    const start = performance.now()
    const [edits, presence] = [this.#edits, this.#presence]
    this.#edits = []
    this.#presence = []
    clearTimeout(this.#cursorTimer)
    this.#cursorTimer = undefined

    const [first] = edits
    const body = edits.length > 1 ? encodeChunks(merge(edits.map(({ update }) => update))) : first && [first.bytes]
    const update = body && new Message('update', body)
    // With several authors each gets its own edit back, which Yjs ignores. That costs less than a message for each.
    const onlyAuthor = edits.every(({ source }) => source === first?.source) ? first?.source : undefined
    for (const member of this.#members) {
      const messages = update && member.source !== onlyAuthor ? [update] : []
      for (const { message, owner } of presence) if (member !== owner) messages.push(message)
      if (messages.length > 0) member.send(messages)
    }
    return Math.min((performance.now() - start) / LARGEST_SHARE, LONGEST_WAIT)
  }
}
