import type { Editor } from '../editors/editor.ts'
import type { YNode } from '../node.ts'
import type { Part } from './outline.ts'

export type Side = 'before' | 'after' | 'inside'

/** Changes to the stored parts, collected in any order. */
export class Draft {
  readonly #editor: Editor
  readonly #changed = new Set<Part>()
  readonly #removed = new Set<Part>()
  readonly #replaced = new Map<Part, YNode>()
  readonly #added = new Map<Part, Partial<Record<Side, (() => YNode)[]>>>()

  constructor(editor: Editor) {
    this.#editor = editor
  }

  remove(part: Part): void {
    for (const removed of [part, ...part.ownLines]) this.#removed.add(removed)
    this.#touch(part)
  }

  isRemoved(part: Part): boolean {
    return this.#removed.has(part)
  }

  /** The parts in it are not replaced. */
  replace(part: Part, node: YNode): void {
    this.#replaced.set(part, node)
    this.#touch(part)
  }

  add(side: Side, part: Part, makers: (() => YNode)[]): void {
    const added = this.#added.get(part) ?? {}
    this.#added.set(part, { ...added, [side]: [...(added[side] ?? []), ...makers] })
    this.#touch(side === 'inside' ? part : part.parent!)
  }

  finish(root: Part): YNode {
    return this.#build(root) ?? root.node.with({ children: [] })
  }

  #build(part: Part): YNode | undefined {
    if (!this.#changed.has(part)) return part.node
    const node = this.#replaced.get(part) ?? part.node
    if (this.#removed.has(part)) return undefined
    if (part.isLine) return node

    const added = (side: Side, to: Part): YNode[] => this.#added.get(to)?.[side]?.map((make) => make()) ?? []
    const built = part.parts.map((child) => this.#build(child))
    if (!built.some(Boolean) && !this.#added.get(part)?.inside && !part.parts.some((it) => this.#added.has(it)))
      return undefined
    const children = part.parts.flatMap((child, index) => {
      return [added('before', child), built[index] ?? this.#refill(child), added('after', child)].flat()
    })
    return node.with({ children: [...children, ...added('inside', part)] })
  }

  /** A part that lost all of its lines goes too, unless the editor fills it again, as it does a table's cell. */
  #refill(part: Part): YNode[] {
    const refilled = this.#removed.has(part) ? undefined : this.#editor.tidy?.(part.node.with({ children: [] }))
    return refilled?.children.length ? [refilled] : []
  }

  #touch(part: Part | undefined): void {
    for (; part && !this.#changed.has(part); part = part.parent) this.#changed.add(part)
  }
}
