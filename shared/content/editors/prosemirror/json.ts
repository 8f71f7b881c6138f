import { z } from 'zod'
import { refusal } from '../../limits.ts'
import type { Omit } from '../../model.ts'
import { textRun, type Child, type YNode } from '../../node.ts'
import { isObject, parseWith, type JsonObject } from '../../plain/json.ts'
import { toPlain } from '../../plain/values.ts'
import { nameOf, type Builder, type Placed } from './builder.ts'
import { marksOf } from './marks.ts'
import type { Schema } from './schema.ts'

/** Not `z.record`, which drops the key `__proto__` without a word. */
export const Attributes = z.custom<JsonObject>(isObject, 'must be an object')
// Strict, since what a misnamed key holds would be lost.
const Mark = z.strictObject({ type: z.string().min(1), attrs: Attributes.optional() })
const Node = Mark.extend({
  text: z.string().optional(),
  marks: z.array(Mark).optional(),
  content: z.array(z.unknown()).optional(),
})

/** As ProseMirror's `toJSON` gives it. */
export function nodeToJson(schema: Schema, child: Child, omit: Omit): JsonObject {
  const marks = marksOf(schema, child.formats)
  const marked = marks.length > 0 ? { marks } : {}
  if (child.kind !== 'node') return { type: 'text', ...marked, text: child.kind === 'run' ? child.text : '' }

  const attrs = attributesOf(schema, child, omit)
  const content = shownChildren(child, omit).map((it) => nodeToJson(schema, it, omit))
  return {
    type: nameOf(child),
    ...(Object.keys(attrs).length > 0 && { attrs }),
    ...(content.length > 0 && { content }),
    ...marked,
  }
}

/** With the defaults. */
export function attributesOf(schema: Schema, node: YNode, omit: Omit): JsonObject {
  const stored = [...node.attributes].filter(([, value]) => value !== undefined)
  const entries = stored.map(([key, value]): [string, unknown] => [key, toPlain(value, omit)])
  return { ...schema.nodes.get(nameOf(node))?.attributes, ...Object.fromEntries(entries) }
}

/** ProseMirror has only text and named nodes. */
export function shownChildren(node: YNode, omit: Omit): Child[] {
  const shown = node.children.filter((it) => it.kind === 'run' || (it.kind === 'node' && it.type === 'element'))
  if (shown.length < node.children.length) omit('values')
  return shown
}

/** `foreign` holds names that are standard elsewhere, and so more likely a mistake than custom. */
export function rootFromJson(builder: Builder, json: unknown, foreign: ReadonlySet<string>): YNode {
  const { schema, isYjs14 } = builder
  const checkName = (name: string, at: string): void => {
    if (foreign.has(name) && !builder.has(name)) throw refusal(at, `${schema.title} has no "${name}"`)
  }

  function fromJson(value: unknown, at: string): Placed {
    const { type, attrs = {}, text, marks = [], content = [] } = parseWith(Node, value, at)
    for (const name of [type, ...marks.map((mark) => mark.type)]) checkName(name, at)
    const formats = builder.formats(marks, at)
    if (type === 'text') {
      if (!text || content.length > 0)
        throw refusal(at, 'a text node needs "text" that is not empty, and has no "content"')
      return { child: textRun(text, formats), at }
    }
    if (text !== undefined) throw refusal(at, '"text" belongs in a text node in "content"')
    const children = content.map((it, index) => fromJson(it, `${at}/content/${index}`))
    const node = builder.node(type, attrs, children, at)
    // Editors put the marks of the text around it on a line break, where they have no effect.
    if (marks.length === 0 || (type === schema.lineBreak && !isYjs14)) return node
    if (!isYjs14) throw refusal(at, 'y-prosemirror stores marks only on text')
    return { child: (node.child as YNode).with({ formats }), at }
  }

  const { type, attrs = {}, content = [] } = parseWith(Node, json)
  if (type !== 'doc') throw refusal('/type', 'the top node must be "doc"')
  if (!isYjs14 && Object.values(attrs).some((value) => value !== null) && !builder.has('doc has attributes'))
    throw refusal('/attrs', 'y-prosemirror does not store attributes of the top node')
  const children = content.map((it, index) => fromJson(it, `/content/${index}`))
  return builder.root(children, attrs)
}
