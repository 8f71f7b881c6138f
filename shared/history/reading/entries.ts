import { isDeepStrictEqual } from 'node:util'
import { willGrow } from '../../content/growth.ts'
import { checkNesting } from '../../content/limits.ts'
import type { Type } from '../../content/tree/tree.ts'
import { plainValuesOf, type Compared, type Comparison } from './comparison.ts'
import type { MarkedEdit } from './edits.ts'
import { contentOf, sliceOf, type Piece } from './pieces.ts'
import { creditFor, haveOneAuthor, type DiffEntry, type DiffRun } from './results.ts'
import { runsOf } from './runs.ts'
import { isText } from './shapes.ts'

interface Draft extends Pick<DiffEntry, 'path' | 'before' | 'after' | 'runs'> {
  edit: MarkedEdit
  restore?: MarkedEdit | undefined
}

/** The changes to a map or an array, at any depth. A blame has each value that is there. */
export function entriesOf(comparison: Comparison, root: Type): DiffEntry[] {
  const writer = new EntryWriter(comparison)
  writer.addContent(root, '', 0)
  return writer.drafts.map(({ edit, restore, ...entry }) => ({
    ...entry,
    ...creditFor(edit),
    ...(restore && { restored: creditFor(restore) }),
  }))
}

class EntryWriter {
  readonly drafts: Draft[] = []
  readonly #comparison: Comparison

  constructor(comparison: Comparison) {
    this.#comparison = comparison
  }

  /** Gives the type's value at each of the two moments. */
  addContent(type: Type, path: string, depth: number): Pick<Draft, 'before' | 'after'> {
    checkNesting(depth, 'The root')
    const [keysBefore, keysAfter]: [[string, unknown][], [string, unknown][]] = [[], []]
    for (const { key, before, after, edit } of this.#comparison.keysOf(type)) {
      const inner = `${path}/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`
      const values =
        before === after
          ? this.#addValue(kept(after!), inner, depth)
          : this.#addWrite(before, after, edit, inner, depth)
      if (before) keysBefore.push([key, values.before])
      if (after) keysAfter.push([key, values.after])
    }

    const [itemsBefore, itemsAfter]: [unknown[], unknown[]] = [[], []]
    for (const { piece, was, is } of this.#comparison.sequenceOf(type)) {
      for (let unit = 0; unit < piece.length && (was || is); unit++) {
        const child = { piece: sliceOf(piece, unit, 1), was, is }
        const { before, after } = this.#addValue(child, `${path}/${itemsAfter.length}`, depth)
        if (was) itemsBefore.push(before)
        if (is) itemsAfter.push(after)
      }
    }
    return type.kind === 'array' || (type.kind === 'fragment' && type.first)
      ? { before: itemsBefore, after: itemsAfter }
      : { before: Object.fromEntries(keysBefore), after: Object.fromEntries(keysAfter) }
  }

  /** For a key whose value was set, replaced or removed. */
  #addWrite(
    old: Piece | undefined,
    now: Piece | undefined,
    edit: MarkedEdit,
    path: string,
    depth: number,
  ): Pick<Draft, 'before' | 'after'> {
    const { drafts } = this
    const start = drafts.length
    const before = old && this.#addValue({ piece: old, was: true, is: false }, path, depth).before
    if (!now) {
      // Others may have overwritten it before the key was removed.
      drafts.at(-1)!.edit = edit
      return { before }
    }
    drafts.length = start
    const { after } = this.#addValue({ piece: now, was: false, is: true }, path, depth)
    if (old && isDeepStrictEqual(before, after)) drafts.length = start
    else if (old) drafts[start]!.before = before
    return { before, after }
  }

  #addValue(child: Compared, path: string, depth: number): Pick<Draft, 'before' | 'after'> {
    const { piece, was, is } = child
    const { isBlame } = this.#comparison
    const edit = is ? piece.written : this.#comparison.removalOf(piece)
    const restore = is && piece.written !== piece.inserted ? piece.inserted : undefined
    const { type } = piece.item
    const isKept = was && is && !isBlame
    const sides = ({ before, after }: Pick<Draft, 'before' | 'after'>): Pick<Draft, 'before' | 'after'> => ({
      ...(was && !isBlame && { before }),
      ...(is && { after }),
    })

    if (!type) {
      const [value] = plainValuesOf(contentOf(piece))
      if (!isKept) this.#add({ path, ...sides({ before: value, after: value }), edit, restore })
      return { before: value, after: value }
    }
    if (isText(type)) {
      const { runs, edit: latest } = runsOf(this.#comparison, type, depth + 1)
      const values = { before: textOf(runs, 'inserted'), after: textOf(runs, 'deleted') }
      if (!isKept || latest) this.#add({ path, ...sides(values), runs, edit: is ? (latest ?? edit) : edit, restore })
      return values
    }

    const { drafts } = this
    const start = drafts.length
    const values = this.addContent(type, path, depth + 1)
    if (isKept || (isBlame && drafts.length > start)) return values
    // It is one entry if one person made or removed all of it. Otherwise it is empty, and each part has its own.
    const isOnePersons = drafts
      .slice(start)
      .every(
        (inner) =>
          haveOneAuthor(inner.edit, edit) && (inner.runs ?? []).every(({ user }) => (user ?? '') === edit.author.user),
      )
    if (isOnePersons) drafts.length = start
    const empty = Array.isArray(values.after) ? [] : {}
    this.#add(
      { path, ...sides(isOnePersons ? values : { before: empty, after: empty }), edit, restore },
      is ? start : undefined,
    )
    return values
  }

  #add(draft: Draft, at = this.drafts.length): void {
    willGrow(1, 'run')
    willGrow(draft.path.length, 'resultByte')
    this.drafts.splice(at, 0, draft)
  }
}

function kept(piece: Piece): Compared {
  return { piece, was: true, is: true }
}

function textOf(runs: DiffRun[], without: DiffRun['change']): string {
  return runs.map(({ text, change }) => (change === without ? '' : text)).join('')
}
