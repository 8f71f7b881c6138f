import type { Id } from '../tree/content.ts'
import { isSame } from '../diff/equality.ts'
import type { Editor } from '../editors/editor.ts'
import type { Child, YNode } from '../node.ts'
import { readNode, readValue } from '../read-node.ts'
import type { Item, Tree, Type } from '../tree/tree.ts'

/**
 * A write with a base is made to the base, as by a client that was offline, and Yjs merges it with what came since.
 * This finds the changes for which that would lose someone's work.
 */
export class Merge {
  /** The first change that cannot be merged, in words. */
  conflict: string | undefined
  /** Whether the write deletes anything that is still there. */
  deletesLiveContent = false
  readonly #base: Tree
  readonly #present: Tree
  readonly #editor: Editor
  readonly #checked = new Set<number | string>()

  constructor(base: Tree, present: Tree, editor: Editor) {
    this.#base = base
    this.#present = present
    this.#editor = editor
  }

  checkIsThere(type: Type): Type | undefined {
    const now = this.#now(type)
    if (!now) this.#refuse(type, 'was deleted')
    return now
  }

  checkInsert(type: Type, node: YNode): void {
    if (this.#checked.has(type.handle)) return
    this.#checked.add(type.handle)
    const now = this.checkIsThere(type)
    if (!now) return
    // Two first drafts, or two nodes where the schema has room for one.
    const isExclusive =
      (type.kind === 'root' && !type.firstLive && this.#editor.name !== 'none') || this.#editor.hasFixedChildren?.(node)
    if (isExclusive && !isSame(childIds(type), childIds(now))) this.#refuse(type, 'was changed')
  }

  /** A second draft on the same base inserts again what the first did, and Yjs would keep both. */
  checkIsNew(type: Type, left: Id | undefined, children: readonly Child[]): void {
    const additions = this.#addedBehind(type, left)
    if (additions.length === 0) return
    const ours = firstWords(children.map(textOf).join(''))
    for (const theirs of additions.map(firstWords)) {
      const shared = ours.slice(0, theirs.length)
      if (shared.length > 0 && isSame(shared, theirs.slice(0, ours.length)))
        this.conflict ??= `The text ${JSON.stringify(shared.join(' ').slice(0, 60))} was already added in the same place`
    }
  }

  /** Text with markers merges only with other text. If one side changes its nodes, the other's text may lose its marker. */
  checkMarked(type: Type, changesNodes: boolean): void {
    const key = `marked ${type.handle} ${changesNodes}`
    if (this.#checked.has(key)) return
    this.#checked.add(key)
    const now = this.#now(type)
    const partsOf = (of: Type): unknown[] =>
      [...of.items()].flatMap(({ kind, id, length }): unknown[] => {
        if (kind === 'type') return [id]
        return changesNodes ? Array.from({ length }, (_, unit) => `${id.client} ${id.clock + unit}`) : []
      })
    if (now && !isSame(partsOf(type), partsOf(now))) this.#refuse(type, 'was changed')
  }

  checkDelete(item: Item, from: number, to: number, isReplaced: boolean): void {
    const { client, clock } = item.id
    for (let at = clock + from; at < clock + to;) {
      const now = this.#present.find({ client, clock: at })
      at = now ? now.id.clock + now.length : at + 1
      if (now && !now.isDeleted) {
        this.deletesLiveContent = true
        if (item.type && !isSame(readNode(item.type), readNode(now.type!))) this.#refuse(item.type, 'was changed')
      } else if (isReplaced) this.#refuse(item.type ?? item.parent, 'was changed in the same place')
    }
  }

  /** The type as it is now, since a value wins only if it is written behind the latest. None if there is nothing to do. */
  typeForKey(type: Type, key: string, old: unknown, wanted: unknown): Type | undefined {
    const now = wanted === undefined ? this.#now(type) : this.checkIsThere(type)
    const item = now?.get(key)
    const value = item && readValue(item)
    if (!isSame(value, old) && !isSame(value, wanted)) this.conflict ??= `The key ${JSON.stringify(key)} was changed`
    if (item) this.deletesLiveContent = true
    return now
  }

  /** The text that each client has inserted between a unit of the base and the next. */
  #addedBehind(type: Type, left: Id | undefined): string[] {
    const before = left && this.#present.find(left)
    if (left && (!before || before.id.clock + before.length > left.clock + 1)) return []
    const texts = new Map<number, string>()
    for (let item = before ? before.nextLive : this.#now(type)?.firstLive; item; item = item.nextLive) {
      if (item.kind === 'format') continue
      if (this.#base.find(item.id)) break
      const { id, content } = item
      const text = item.type ? textOf(readNode(item.type)) : content.kind === 'text' ? content.text : ''
      texts.set(id.client, (texts.get(id.client) ?? '') + text)
    }
    return [...texts.values()]
  }

  #now(type: Type): Type | undefined {
    if (!type.item) return this.#present.root(type.name!)
    const item = this.#present.find(type.item.id)
    return item?.isDeleted ? undefined : item?.type
  }

  #refuse(type: Type, what: string): void {
    if (this.conflict) return
    const start = [...readNode(type).text.slice(0, 100)].slice(0, 40).join('')
    this.conflict = `${start ? `The part that starts with ${JSON.stringify(start)}` : 'A part without text'} ${what}`
  }
}

function childIds(type: Type): unknown[] {
  return Array.from(type.items(), ({ id }) => id)
}

function textOf(child: Child): string {
  if (child.kind === 'run') return child.text
  return child.kind === 'node' ? ` ${child.children.map(textOf).join('')} ` : ''
}

function firstWords(text: string): string[] {
  const words = text.slice(0, 2000).match(/\p{Ideographic}|(?:(?!\p{Ideographic})[\p{L}\p{N}])+/gu) ?? []
  return words.slice(0, 20)
}
