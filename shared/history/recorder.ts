import { isStepDone, type Steps } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import type { Update } from '../update/index.ts'
import { joinMarks } from './join.ts'
import { DELETED, INSERTED, MarkList, type Author, type Copy, type Marks } from './marks.ts'

/** An emoji takes two clocks. */
const LONGEST_KEYSTROKE = 2
const SECOND = 1000
/** Recording is outside the memory budget, and a range of two bytes takes some 150 as a mark. */
export const MOST_RECORDED = 250_000

/** Makes marks of edits, which it is given in the order of the log. */
export class Recorder {
  readonly #list = new MarkList()
  readonly #earlier: Marks[] = []
  #time = 0
  #endsInTyping = false
  #earlierCount = 0
  #isFull = false

  /** A time before that of the last edit counts as that one. */
  add(author: Author, time: number, update: Update, copies: readonly Copy[] = []): this {
    if (!this.#hasRoomFor(rangesIn(update))) return this
    const { spans, deletes } = update
    const list = this.#list
    const [first, index] = [list.count, list.indexOf(author)]
    const followsSoon = time - this.#time < SECOND
    time = this.#time = Math.max(this.#time, time)
    for (const { client, clock, endClock } of spans) {
      const last = list.count - 1
      const goesOn =
        last >= first && list.clients[last] === client && list.clocks[last]! + list.lengths[last]! === clock
      if (goesOn) list.lengths[last]! += endClock - clock
      else list.add(INSERTED, client, clock, endClock - clock, time, index)
    }
    for (const { client, bytes, start } of deletes) {
      const reader = new ByteReader(bytes, 'update', start)
      for (let left = reader.uint(); left > 0; left--)
        list.add(DELETED, client, reader.uint(), reader.uint(), time, index)
    }
    for (const copy of copies) list.copies.push(copy)

    const isKeystroke = list.count === first + 1 && list.lengths[first]! <= LONGEST_KEYSTROKE && !author.restored
    if (isKeystroke && this.#endsInTyping && followsSoon) this.#shortenTyping()
    this.#endsInTyping = isKeystroke
    return this
  }

  /** For edits that were marked before, and keep their times. */
  addMarks(marks: Marks): this {
    if (!this.#hasRoomFor(marks.count)) return this
    this.#earlier.push(marks)
    this.#earlierCount += marks.count
    return this
  }

  /** What an edit repeats of an earlier one earns it nothing. Gives nothing if there were too many ranges. */
  *finish(): Steps<Marks | undefined> {
    return this.#isFull ? undefined : yield* joinMarks([...this.#earlier, this.#list.toMarks()])
  }

  #hasRoomFor(count: number): boolean {
    this.#isFull ||= this.#earlierCount + this.#list.count + count > MOST_RECORDED
    return !this.#isFull
  }

  /** A mark and a millisecond for each key would take several times the space of the text. So typing is kept to the second. */
  #shortenTyping(): void {
    const { kinds, clients, clocks, lengths, times, authorIndexes, count } = this.#list
    const [a, b] = [count - 2, count - 1]
    if (authorIndexes[a] !== authorIndexes[b]) return
    times[b] = Math.max(times[a]!, times[b]! - (times[b]! % SECOND))
    if (times[a] !== times[b] || kinds[a] !== kinds[b] || clients[a] !== clients[b]) return
    if (clocks[b]! + lengths[b]! === clocks[a]) clocks[a] = clocks[b]!
    else if (clocks[a]! + lengths[a]! !== clocks[b]) return
    lengths[a]! += lengths[b]!
    this.#list.count--
  }
}

/** The most marks that an update makes, without reading its ranges. */
export function rangesIn({ spans, deletes }: Update): number {
  return deletes.reduce((sum, { bytes, start }) => sum + new ByteReader(bytes, 'update', start).uint(), spans.length)
}

/** All of an update as one edit without history. It has no limit, so the caller sees to the memory. */
export function* unrecordedMarks(time: number, update: Update): Steps<Marks> {
  const list = new MarkList(rangesIn(update))
  const author = list.indexOf({ user: '', unrecorded: true })
  for (const { client, clock, endClock } of update.spans) {
    list.add(INSERTED, client, clock, endClock - clock, time, author)
    if (isStepDone()) yield
  }
  for (const { client, bytes, start } of update.deletes) {
    const reader = new ByteReader(bytes, 'update', start)
    for (let left = reader.uint(); left > 0; left--) {
      list.add(DELETED, client, reader.uint(), reader.uint(), time, author)
      if (isStepDone()) yield
    }
  }
  return list.toMarks()
}
