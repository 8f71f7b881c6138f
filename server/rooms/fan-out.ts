import { Throttle } from '../../shared/async/throttle.ts'
import type { ValidEdit } from '../../shared/log/entry.ts'
import { encodeChunks, merge } from '../../shared/update/index.ts'
import { Message, type Member } from './message.ts'

const SMALL_ROOM = 16
const MEMBERS_PER_MILLISECOND = 8
const LONGEST_WAIT = 50

/** Sends edits to a room's members: at once in a small room, and in a crowd as one write however many people type. */
export class FanOut {
  readonly #members: ReadonlySet<Member>
  readonly #flushes = new Throttle(() => this.#flush())
  #waiting: ValidEdit[] = []

  constructor(members: ReadonlySet<Member>) {
    this.#members = members
  }

  add(edits: ValidEdit[]): void {
    const { size } = this.#members
    if (size === 0 || edits.length === 0) return
    this.#waiting = this.#waiting.concat(edits)
    this.#flushes.request(size <= SMALL_ROOM ? 0 : Math.min(size / MEMBERS_PER_MILLISECOND, LONGEST_WAIT))
  }

  close(): void {
    this.#flushes.flush()
  }

  #flush(): void {
    const edits = this.#waiting
    this.#waiting = []
    const { source, bytes } = edits[0]!
    const body = edits.length === 1 ? [bytes] : encodeChunks(merge(edits.map(({ update }) => update)))
    const message = new Message('update', body)
    // With several authors each gets its own edit back, which Yjs ignores. That costs less than a message for each.
    const onlyAuthor = edits.every((edit) => edit.source === source) ? source : undefined
    for (const member of this.#members) if (member.source !== onlyAuthor) member.send(message)
  }
}
