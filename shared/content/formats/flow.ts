import type { Block, Inline, Marks } from '../model.ts'
import { append, LINE_END } from './inlines.ts'

/** What holds for an element because of those around it. */
export interface Inherited {
  marks: Marks
  keepsSpaces: boolean
  /** The place of the nearest element. */
  at: string
  depth: number
}

/** Collects blocks. Text between them becomes paragraphs, with white space as a browser would show it. */
export class Flow {
  readonly #blocks: Block[] = []
  #content: Inline[] = []
  #at = ''
  /** A space that shows only if more follows on its line. */
  #space: Inline | undefined
  #isPlaceholder = false
  /** How many inlines and blocks it was given. */
  size = 0

  addText(text: string, inherited: Inherited): void {
    const { marks, keepsSpaces, at } = inherited
    if (keepsSpaces) {
      for (const [index, line] of text.split(LINE_END).entries()) {
        if (index > 0) this.addBreak(inherited)
        if (line !== '') this.addInline({ type: 'text', text: line, marks, at })
      }
      return
    }
    const collapsed = text.replace(/[ \t\n\r\f]+/g, ' ')
    const words = collapsed.replace(/^ | $/g, '')
    if (collapsed.startsWith(' ')) this.#addSpace(inherited)
    if (words !== '') this.addInline({ type: 'text', text: words, marks, at })
    if (collapsed.endsWith(' ')) this.#addSpace(inherited)
  }

  addBreak({ keepsSpaces, at }: Inherited): void {
    const isFirst = this.#content.length === 0
    this.#space = undefined
    this.addInline({ type: 'break', at })
    // Editors write an empty paragraph as `<p><br></p>`.
    this.#isPlaceholder = isFirst && !keepsSpaces
  }

  addInline(inline: Inline): void {
    if (this.#content.length === 0) this.#at = inline.at!
    if (this.#space) append(this.#content, this.#space)
    append(this.#content, inline)
    this.#space = undefined
    this.#isPlaceholder = false
    this.size++
  }

  addBlock(block: Block): void {
    this.endParagraph()
    this.#blocks.push(block)
    this.size++
  }

  endParagraph(): void {
    if (this.#content.length === 0) return
    this.#blocks.push({ type: 'paragraph', content: this.#isPlaceholder ? [] : this.#content, at: this.#at })
    this.#content = []
    this.#space = undefined
  }

  finish(): Block[] {
    this.endParagraph()
    return this.#blocks
  }

  #addSpace({ marks, at }: Inherited): void {
    const last = this.#content.at(-1)
    if (last && last.type !== 'break') this.#space ??= { type: 'text', text: ' ', marks, at }
  }
}
