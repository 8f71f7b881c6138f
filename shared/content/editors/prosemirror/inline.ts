import { isSame } from '../../diff/equality.ts'
import { appendLines } from '../../formats/inlines.ts'
import { refusal } from '../../limits.ts'
import type { Image, Inline, Marks, Omit } from '../../model.ts'
import { textRun, type Formats, type YNode } from '../../node.ts'
import { nameOf, type Builder, type Placed } from './builder.ts'
import { shownChildren } from './json.ts'
import { marksOf, type Mark } from './marks.ts'
import type { Schema } from './schema.ts'

// Text and inline nodes, to and from the neutral model.

type Flag = Exclude<keyof Marks, 'link'>

/** The names that schemas have for the model's marks. */
const MARK_NAMES: [Flag, string[]][] = [
  ['bold', ['bold', 'strong']],
  ['italic', ['italic', 'em']],
  ['underline', ['underline']],
  ['strike', ['strike', 'strikethrough']],
  ['code', ['code']],
]

export function inlineToModel(schema: Schema, parent: YNode, omit: Omit): Inline[] {
  return shownChildren(parent, omit).flatMap((child): Inline[] => {
    const marks = marksToModel(schema, child.formats, omit)
    if (child.kind === 'run') return linesOf(child.text, marks)
    const node = child as YNode
    if (node.name === schema.lineBreak) return [{ type: 'break' }]
    if (node.name === 'image') return [imageToModel(schema, node, omit)]
    omit(nameOf(node))
    // A mention has its text in an attribute.
    return node.children.length > 0 ? inlineToModel(schema, node, omit) : linesOf(stringIn(node, 'label') ?? '', marks)
  })
}

export function imageToModel(schema: Schema, node: YNode, omit: Omit): Image {
  omitAttributes(schema, node, ['src', 'alt', 'title'], omit)
  return { type: 'image', src: stringIn(node, 'src') ?? '', alt: stringIn(node, 'alt'), title: stringIn(node, 'title') }
}

/** Names the attributes that are neither shown nor at their defaults. */
export function omitAttributes(schema: Schema, node: YNode, shown: string[], omit: Omit): void {
  const defaults = new Map(Object.entries(schema.nodes.get(nameOf(node))?.attributes ?? {}))
  for (const [key, value] of node.attributes)
    if (!shown.includes(key) && !isSame(value ?? null, defaults.get(key) ?? null)) omit(key)
}

export function stringIn(node: YNode, key: string): string | undefined {
  const value = node.attributes.get(key)
  return typeof value === 'string' && value ? value : undefined
}

export function numberIn(node: YNode, key: string, most = Number.MAX_SAFE_INTEGER, least = 1): number {
  const value = Number(node.attributes.get(key) ?? 1)
  return Number.isInteger(value) ? Math.min(Math.max(value, least), most) : 1
}

export function inlineFromModel(builder: Builder, inline: Inline): Placed {
  const { schema } = builder
  const { at } = inline
  if (inline.type === 'break') return builder.node(schema.lineBreak, {}, [], at)
  if (inline.type === 'image')
    return builder.node('image', { src: inline.src, alt: inline.alt || null, title: inline.title ?? null }, [], at)

  const marks = MARK_NAMES.filter(([flag]) => inline.marks[flag]).map(([flag, names]): Mark => {
    const type = names.find((name) => schema.marks.has(name)) ?? names.find((name) => builder.has(name))
    if (!type) throw refusal(at, `${schema.title} has no mark for "${flag}"`)
    return { type }
  })
  const { link } = inline.marks
  if (link?.title && !hasLinkTitles(schema)) throw refusal(at, `${schema.title} has no title for a link`)
  if (link)
    marks.unshift({ type: 'link', attrs: link.title ? { href: link.href, title: link.title } : { href: link.href } })
  return { child: textRun(inline.text, builder.formats(marks, at)), at }
}

/** For an editor whose images are blocks: the stretches of a line between its images, and those. */
export function splitAtImages(content: Inline[]): (Inline[] | Image)[] {
  if (!content.some(({ type }) => type === 'image')) return [content]
  const parts: (Inline[] | Image)[] = []
  for (const inline of content) {
    const last = parts.at(-1)
    if (inline.type !== 'image' && Array.isArray(last)) last.push(inline)
    else parts.push(inline.type === 'image' ? inline : [inline])
  }
  return parts.filter((part) => !Array.isArray(part) || part.some((it) => it.type === 'text' && it.text.trim()))
}

export function plainText(text: string, at: string | undefined): Placed[] {
  return text ? [{ child: textRun(text), at }] : []
}

function marksToModel(schema: Schema, formats: Formats, omit: Omit): Marks {
  const marks: Marks = {}
  for (const { type, attrs = {} } of marksOf(schema, formats)) {
    const flag = MARK_NAMES.find(([, names]) => names.includes(type))?.[0]
    const { href, title } = attrs
    if (flag) marks[flag] = true
    else if (type !== 'link' || typeof href !== 'string') omit(type)
    else marks.link = typeof title === 'string' && title && hasLinkTitles(schema) ? { href, title } : { href }
  }
  return marks
}

function hasLinkTitles(schema: Schema): boolean {
  return 'title' in schema.marks.get('link')!
}

function linesOf(text: string, marks: Marks): Inline[] {
  const content: Inline[] = []
  appendLines(content, text, marks)
  return content
}
