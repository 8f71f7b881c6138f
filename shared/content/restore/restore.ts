import { isDeepStrictEqual } from 'node:util'
import { Edit, type NewType, type Original, type Place, type Written } from '../tree/edit.ts'
import { contentOf, haveEqualValue, wholeOf, withoutCommonEnds, type Part } from './parts.ts'
import { isUserRecord, rootsToChange } from './roots.ts'
import { SequenceReader } from './sequence-reader.ts'
import { Tree, type Item, type Type } from '../tree/tree.ts'
import { run, type Walk } from '../tree/walk.ts'

export interface Restoration<State = Uint8Array> {
  present: State
  earlier: State
  /** Without them, all are restored. */
  roots?: readonly string[]
  /** Whether to list what the edit copies, which only history needs. */
  withCopies?: boolean
}

/**
 * The edit that gives the present document the content of an earlier one.
 * What both have stays, so cursors and concurrent edits keep their place. So does what was written again just as it was,
 * which makes a second restore empty. Formats are items too, so putting the items right puts the formatting right.
 */
export function restore({ present, earlier, roots, withCopies = false }: Restoration): Written {
  const [now, then] = [new Tree(present), new Tree(earlier)]
  const restorer = new Restorer(now, withCopies)
  for (const name of rootsToChange(now, new Set([...then.rootNames, ...now.rootNames]), roots))
    run(restorer.restore(now.root(name), then.root(name)))
  return { update: restorer.edit.encode(), copies: restorer.edit.copies }
}

/** The end of some units of an item. */
type End = Pick<Part, 'item' | 'to'>

class Restorer {
  readonly edit: Edit
  readonly #now: Tree
  readonly #withCopies: boolean

  constructor(now: Tree, withCopies: boolean) {
    this.edit = new Edit(now)
    this.#now = now
    this.#withCopies = withCopies
  }

  *restore(type: Type, earlier: Type): Walk {
    if (isUserRecord(type)) return
    yield* this.#restoreKeys(type, earlier)
    yield* this.#restoreSequence(type, earlier)
  }

  *#restoreKeys(type: Type, earlier: Type): Walk {
    for (const item of type.entries()) if (!earlier.get(item.key!) && !isUserRecord(item.type)) this.edit.delete(item)
    for (const old of earlier.entries()) {
      const key = old.key!
      const item = type.get(key)
      if (isUserRecord(item?.type)) continue
      if (item?.type && item.is(this.#now.find(old.id)) && item.hasSameBytes(old)) {
        yield this.restore(item.type, old.type!)
      } else if (!item || !((item.kind !== 'type' && item.hasSameBytes(old)) || haveEqualValue(item, old))) {
        const copy = this.#copyKey(type, old)
        if (copy) yield this.#fill(copy, old.type!)
      }
    }
  }

  /** Walks both sequences to each stretch that they share, and replaces what lies between two of those. */
  *#restoreSequence(type: Type, earlier: Type): Walk {
    const present = new SequenceReader(type)
    let kept: End | undefined
    let [extra, missing]: [Part[], Part[]] = [[], []]

    for (let old = earlier.firstLive; old; old = old.nextLive) {
      const { client, clock } = old.id
      let whole: Part | undefined
      // Later edits may have split the item and deleted parts of it, and a fold may have joined it to others.
      for (let from = 0, length; from < old.length; from += length) {
        const item = this.#now.find({ client, clock: clock + from })
        const start = item ? clock + from - item.id.clock : 0
        length = Math.min(old.length - from, item ? item.length - start : Infinity)
        const part = (): Part => ({ ...(whole ??= wholeOf(old)), from, to: from + length })

        if (item && !item.isDeleted && item.parent.is(type)) present.readTo(item, start, extra)
        const isThere = item !== undefined && present.isAt(item, start)
        // A cut through a surrogate pair changes the text of items that stay.
        if (
          !isThere ||
          !(
            (start === from && item.hasSameBytes(old)) ||
            isDeepStrictEqual(contentOf(present.peek(length)), contentOf(part()))
          )
        ) {
          missing.push(part())
          continue
        }
        if (extra.length + missing.length > 0) {
          yield this.#replace(type, kept, extra, missing)
          ;[extra, missing] = [[], []]
        }
        present.skip(length)
        kept = { item, to: start + length }
        if (old.kind === 'type') yield this.restore(item.type!, old.type!)
      }
    }
    present.readTo(undefined, 0, extra)
    if (extra.length + missing.length > 0) yield this.#replace(type, kept, extra, missing)
  }

  *#replace(type: Type, kept: End | undefined, extra: Part[], missing: Part[]): Walk {
    const { a: unwanted, b: wanted, lastInCommon: left = kept } = withoutCommonEnds(extra, missing)
    for (const { item, from, to } of unwanted) this.edit.delete(item, from, to)
    if (wanted.length > 0)
      yield this.#copy(left ? this.edit.after(left.item, left.to) : this.edit.startOf(type), wanted)
  }

  *#copy(place: Place, parts: Part[]): Walk {
    let [text, textParts] = ['', [] as Part[]]
    for (const part of parts) {
      const content = contentOf(part)
      // One item for a run of text is smaller, and joins the halves of a surrogate pair.
      if (content.kind === 'text') {
        text += content.text
        textParts.push(part)
        continue
      }
      this.edit.insert(place, { kind: 'text', text }, this.#originalsOf(textParts))
      ;[text, textParts] = ['', []]
      const copy = this.edit.insert(place, content, this.#originalsOf([part]))
      if (copy) yield this.#fill(copy, part.item.type!)
    }
    this.edit.insert(place, { kind: 'text', text }, this.#originalsOf(textParts))
  }

  /** Of the item of a key, only the last unit counts. */
  #copyKey(type: Type | NewType, item: Item): NewType | undefined {
    const last = { ...wholeOf(item), from: item.length - 1 }
    return this.edit.set(type, item.key!, contentOf(last), this.#originalsOf([last]))
  }

  *#fill(copy: NewType, original: Type): Walk {
    for (const item of original.entries()) {
      const inner = this.#copyKey(copy, item)
      if (inner) yield this.#fill(inner, item.type!)
    }
    yield* this.#copy(copy, Array.from(original.items(), wholeOf))
  }

  #originalsOf(parts: Part[]): Iterable<Original> | undefined {
    return this.#withCopies ? originalsOf(parts) : undefined
  }
}

/** One at a time, since an edit stops reading them once it has noted as many as it may. */
function* originalsOf(parts: Part[]): Generator<Original, void> {
  for (const { item, from, to } of parts) {
    const { client, clock } = item.id
    yield { client, clock: clock + from, length: to - from }
  }
}
