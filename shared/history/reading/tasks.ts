import { allowGrowth, Outgrown } from '../../content/growth.ts'
import { Tree } from '../../content/tree/tree.ts'
import { fold } from '../../update/index.ts'
import { openHistory, type StoredHistory } from '../history.ts'
import { attributionsOf } from './attributions.ts'
import { Comparison } from './comparison.ts'
import { entriesOf } from './entries.ts'
import { Past, type Moment } from './past.ts'
import { Pieces } from './pieces.ts'
import type { Diff } from './results.ts'
import { runsOf } from './runs.ts'
import { isText } from './shapes.ts'

// Reading history, on a thread.

export interface Stretch<Content = Uint8Array> {
  /** Without it, the start of the history. */
  from?: Moment | undefined
  /** Without it, the present. */
  to?: Moment | undefined
  /** For an end that is a version, its content. That is exact, where a time is to the second. */
  fromState?: Content | undefined
  toState?: Content | undefined
}

export interface DiffRequest<Content = Uint8Array> extends Stretch<Content> {
  root: string
  /** A blame has no `from`. */
  isBlame: boolean
  /** The memory that the result may take. */
  growth: number
}

type Stored = StoredHistory<Uint8Array>

/** The document as it was, without what was deleted by then. */
export function readMoment({ to, toState, ...stored }: Stored & Stretch): Uint8Array {
  const past = new Past(openHistory(stored))
  const count = past.countAt(to)
  return fold(toState ?? past.stateAt(count))
}

/** As UTF-8. If it needs more than `growth` bytes, it gives how many it has found to need so far. */
export function readDiff(
  input: Stored & DiffRequest,
  render: (diff: Diff) => string = JSON.stringify,
): Uint8Array | number {
  const { past, pieces, firstRow } = open(input)
  const earlier = input.isBlame ? undefined : new Tree(input.fromState ?? past.stateAt(firstRow))
  const comparison = new Comparison(pieces, earlier)
  const root = pieces.tree.root(input.root)
  function compare(): Diff {
    if (!pieces.tree.rootNames.includes(input.root)) return { runs: [], entries: [] }
    return isText(root) ? { runs: runsOf(comparison, root).runs } : { entries: entriesOf(comparison, root) }
  }
  try {
    return new TextEncoder().encode(render(allowGrowth(input.growth, compare)))
  } catch (error) {
    if (error instanceof Outgrown) return error.bytes
    throw error
  }
}

export function readAttributions(input: Stored & Stretch): Uint8Array {
  const { pieces, firstRow } = open(input)
  return attributionsOf(pieces, firstRow)
}

function open(input: Stored & Stretch): { past: Past; pieces: Pieces; firstRow: number } {
  const past = new Past(openHistory(input))
  const [firstRow, endRow] = past.stretchOf(input.from, input.to)
  const tree = new Tree(input.toState ? past.stateLike(input.toState) : past.stateAt(endRow))
  return { past, pieces: new Pieces(past, tree), firstRow }
}
