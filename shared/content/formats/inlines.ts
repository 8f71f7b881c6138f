import type { Block, Inline, Marks, Omit, Paragraph } from '../model.ts'
import { isSafeImage, isSafeLink } from './urls.ts'

export const LINE_END = /\r\n?|\n/

/** From the outermost to the innermost, where they cover the same text. */
const MARK_NAMES = ['link', 'bold', 'italic', 'underline', 'strike', 'code'] as const
export type MarkName = (typeof MARK_NAMES)[number]

/** One mark around all that it covers. */
export interface Span {
  type: 'span'
  mark: MarkName
  link: Marks['link']
  children: Nested[]
}
export type Nested = Span | Inline

export function paragraph(content: Inline[] = []): Paragraph {
  return { type: 'paragraph', content }
}

export function isEmptyParagraph(block: Block | undefined): boolean {
  return block?.type === 'paragraph' && block.content.length === 0
}

/** Adds to a line of content, and joins text that has the same marks. */
export function append(content: Inline[], inline: Inline): void {
  const last = content.at(-1)
  if (inline.type !== 'text') content.push(inline)
  else if (last?.type === 'text' && haveSameMarks(last.marks, inline.marks)) {
    content[content.length - 1] = { ...last, text: last.text + inline.text }
  } else if (inline.text !== '') content.push(inline)
}

/** Adds text in which each line end is a break. */
export function appendLines(content: Inline[], text: string, marks: Marks): void {
  for (const [index, line] of text.split(LINE_END).entries()) {
    if (index > 0) content.push({ type: 'break' })
    append(content, { type: 'text', text: line, marks })
  }
}

/** The content without what markup must not hold, or cannot. */
export function showable(content: Inline[], omit: Omit, { hasUnderline }: { hasUnderline: boolean }): Inline[] {
  const shown: Inline[] = []
  for (const inline of content) {
    if (inline.type === 'text') {
      const { link, underline, ...marks }: Marks = inline.marks
      const kept: Marks = marks
      if (link && isSafeLink(link.href)) kept.link = link
      else if (link) omit('unsafe link')
      if (underline && hasUnderline) kept.underline = true
      else if (underline) omit('underline')
      appendLines(shown, withoutNull(inline.text, omit), kept)
    } else if (inline.type === 'image' && !isSafeImage(inline.src)) omit('unsafe image')
    else shown.push(inline)
  }
  return shown
}

/** Neither Markdown nor HTML can hold U+0000. */
export function withoutNull(text: string, omit: Omit): string {
  if (text.includes('\0')) omit('null character')
  return text.replaceAll('\0', '\ufffd')
}

/** Turns marks, which may overlap, into spans, which nest. Of the marks that start together, the longest goes outside. */
export function nest(content: Inline[], unopened: readonly MarkName[] = MARK_NAMES): Nested[] {
  const nested: Nested[] = []
  for (let start = 0; start < content.length;) {
    const first = content[start]!
    let outermost: MarkName | undefined
    let end = start
    for (const mark of unopened) {
      // In Markdown, code cannot hold other marks.
      const markEnd = mark !== 'code' ? endOfMark(content, start, mark) : hasMark(first, mark) ? start + 1 : start
      if (markEnd > end) [outermost, end] = [mark, markEnd]
    }
    if (outermost && first.type === 'text') {
      const rest = unopened.filter((mark) => mark !== outermost)
      const children = nest(content.slice(start, end), rest)
      nested.push({ type: 'span', mark: outermost, link: first.marks.link, children })
    } else nested.push(first)
    start = Math.max(end, start + 1)
  }
  return nested
}

export function haveSameMarks(a: Marks, b: Marks): boolean {
  return a === b || MARK_NAMES.every((mark) => agreeOn(mark, a, b))
}

function hasMark(inline: Inline, mark: MarkName): boolean {
  return inline.type === 'text' && inline.marks[mark] !== undefined
}

function endOfMark(content: Inline[], start: number, mark: MarkName): number {
  const first = content[start]!
  if (first.type !== 'text' || !first.marks[mark]) return start
  for (let end = start + 1; ; end++) {
    const next = content[end]
    if (next?.type !== 'text' || !agreeOn(mark, first.marks, next.marks)) return end
  }
}

function agreeOn(mark: MarkName, a: Marks, b: Marks): boolean {
  if (mark !== 'link') return a[mark] === b[mark]
  return a.link?.href === b.link?.href && (a.link?.title ?? '') === (b.link?.title ?? '')
}
