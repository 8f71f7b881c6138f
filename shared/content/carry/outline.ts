import { kindOf } from '../diff/equality.ts'
import { standIn, Units } from '../diff/units.ts'
import type { Editor } from '../editors/editor.ts'
import type { YNode } from '../node.ts'

/**
 * A node in its place. A *line* is a part that holds text, or nothing: a paragraph, a heading, an image.
 * Every other part holds only parts. Lines are numbered through the whole root.
 */
export class Part {
  readonly node: YNode
  readonly parent: Part | undefined
  readonly isLine: boolean
  readonly parts: Part[]
  /** The number of its first line, and of the line behind its last. */
  readonly first: number
  readonly end: number
  /** All lines of the root. */
  readonly lines: Part[]
  #kinds: Set<string> | undefined

  constructor(editor: Editor, node: YNode, parent?: Part) {
    this.node = node
    this.parent = parent
    this.lines = parent?.lines ?? []
    this.first = this.lines.length
    this.isLine =
      node.children.some(({ kind }) => kind !== 'node') ||
      (parent !== undefined && (node.children.length === 0 || (editor.holdsText?.(node) ?? false)))
    if (this.isLine) this.lines.push(this)
    this.parts = this.isLine ? [] : node.nodes.map((child) => new Part(editor, child, this))
    this.end = this.lines.length
  }

  get ownLines(): Part[] {
    return this.lines.slice(this.first, this.end)
  }

  /** Of a line. One with nothing in it shows its kind. */
  get text(): string {
    return new Units(this.node.children).text || standIn(this.node)
  }

  hasLine(line: number): boolean {
    return this.first <= line && line < this.end
  }

  hasPartLike(node: YNode): boolean {
    return (this.#kinds ??= new Set(this.parts.map((part) => kindOf(part.node)))).has(kindOf(node))
  }
}
