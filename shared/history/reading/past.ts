import { atOnce } from '../../async/slices.ts'
import { YrelayError } from '../../errors.ts'
import { fromRanges, toRanges } from '../../update/deletes.ts'
import { subtractSpans } from '../../update/diff.ts'
import { encode, scan, type Update } from '../../update/index.ts'
import { subtractRanges, type Ranges } from '../../update/ranges.ts'
import { countAtChange } from '../change-id.ts'
import { countAt, type History } from '../history.ts'
import { countUpTo, DELETED, INSERTED } from '../marks.ts'
import { MarkIndex } from './mark-index.ts'

/** A time in milliseconds, or a change's ID. */
export type Moment = number | string

/** A document at any of its moments. A moment is given to it as a number of leading marks. */
export class Past {
  readonly history: History
  readonly index: MarkIndex
  readonly #whole: Update

  constructor(history: History) {
    this.history = history
    this.index = new MarkIndex(history.marks)
    this.#whole = scan(history.update)
  }

  /** With no moment, the present. Throws `no-history`. */
  countAt(moment?: Moment): number {
    if (moment === undefined) return this.history.marks.count
    return typeof moment === 'number' ? countAt(this.history, moment) : countAtChange(this.history, moment)
  }

  /** The rows from the first to before the last. A `from` that is a time includes its edits, as a change's `from` suggests. */
  stretchOf(from: Moment | undefined, to: Moment | undefined): [first: number, end: number] {
    const [first, end] = [from === undefined ? 0 : this.countAt(from), this.countAt(to)]
    if (first > end) throw new YrelayError('invalid-request', '"from" is later than "to"')
    return [typeof from === 'number' ? countUpTo(this.history.marks, from - 1) : first, end]
  }

  /** The update still has the content of what was deleted by then. */
  stateAt(count: number): Uint8Array {
    if (count === this.history.marks.count) return this.history.update
    const { spans, deletes } = this.#whole
    const later = this.index.clientsOf(INSERTED).flatMap((client) => {
      const ranges = this.index.rangesFrom(INSERTED, client, count)
      return Array.from({ length: ranges.length / 2 }, (_, index) => ({
        client,
        clock: ranges[2 * index]!,
        endClock: ranges[2 * index + 1]!,
      }))
    })
    return encode({
      spans: atOnce(subtractSpans(spans, later)),
      deletes: deletes.flatMap((own) => {
        const left = this.#deletedAt(own, count)
        return left.length > 0 ? [atOnce(fromRanges(own.client, left))] : []
      }),
    })
  }

  /** As `stateAt`, for an earlier state that was stored, such as a version. */
  stateLike(earlier: Uint8Array): Uint8Array {
    const { spans, deletes } = scan(earlier)
    const later = atOnce(subtractSpans(this.#whole.spans, spans))
    return encode({ spans: atOnce(subtractSpans(this.#whole.spans, later)), deletes })
  }

  /** For each client, what was deleted before the history began. */
  deletesAtStart(): Map<number, Ranges> {
    return new Map(this.#whole.deletes.map((own) => [own.client, this.#deletedAt(own, 0)]))
  }

  #deletedAt(own: Update['deletes'][number], count: number): Ranges {
    return atOnce(subtractRanges(atOnce(toRanges([own])), this.index.rangesFrom(DELETED, own.client, count)))
  }
}
