import type { Type } from '../../content/tree/tree.ts'
import { plainValuesOf } from '../reading/comparison.ts'
import type { MarkedEdit } from '../reading/edits.ts'
import { contentOf, type Piece } from '../reading/pieces.ts'

export type Formats = ReadonlyMap<string, unknown>

export const PLAIN: Formats = new Map()

/** What a rollback makes of one piece. One that is wanted and not in place is written as a copy. */
export interface Step {
  piece: Piece
  isWanted: boolean
  /** It is there now, in this very type. */
  isInPlace: boolean
  formats: Formats
  /** For a type. */
  plan?: Plan | undefined
  /** It only looks like its piece, and does not take that one's place in history. */
  isNew?: boolean
}

/** What a rollback makes of one type. */
export interface Plan {
  type: Type
  /** What made it, unless it is a root. */
  written: MarkedEdit | undefined
  /** For each key, the write that is to count. */
  keys: Map<string, Step | undefined>
  steps: Step[]
  /** Whether any of it is wanted for its own sake, and not only because a node needs it. */
  holdsOthersWork: boolean
}

export function attributeOf(plan: Plan | undefined, key: string): unknown {
  const piece = plan?.keys.get(key)?.piece
  return piece && piece.item.kind !== 'type' ? plainValuesOf(contentOf(piece))[0] : undefined
}

/** An element's name, or what Lexical or Slate store as a node's type. */
export function nameOf(plan: Plan | undefined): string {
  const name =
    plan?.type.kind === 'element' ? plan.type.name : (attributeOf(plan, '__type') ?? attributeOf(plan, 'type'))
  return typeof name === 'string' ? name : ''
}

export function isChange({ isWanted, isInPlace, piece }: Step): boolean {
  return isWanted !== isInPlace && piece.item.kind !== 'format'
}
