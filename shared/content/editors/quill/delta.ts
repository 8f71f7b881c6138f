import { z } from 'zod'
import { keyOf } from '../../diff/equality.ts'
import { isSafeImage, isSafeLink } from '../../formats/urls.ts'
import { refusal } from '../../limits.ts'
import type { Omit } from '../../model.ts'
import { joinRuns, PLAIN, textRun, type Child, type Formats, type YNode } from '../../node.ts'
import { isObject, parseWith } from '../../plain/json.ts'
import { ignore, toPlain } from '../../plain/values.ts'
import { embedName, LINE_FORMATS, LINE_KINDS, TEXT_FORMATS, toFlat, toParts, without } from './lines.ts'

/** Quill shows a link with any other scheme as `about:blank`. */
export const isQuillLink = (url: string): boolean => isSafeLink(url) && !/^\s*ftps?:/i.test(url)

const set = z.literal(true)
const Attributes = z
  .looseObject({
    ...{ bold: set, italic: set, underline: set, strike: set, code: set, blockquote: set },
    link: z.string().refine(isQuillLink, 'a link must be relative, or use http, https, mailto, tel or sms'),
    script: z.enum(['sub', 'super']),
    header: z.int().min(1).max(6),
    list: z.enum(['ordered', 'bullet', 'checked', 'unchecked']),
    indent: z.int().min(1).max(8),
    align: z.enum(['center', 'right', 'justify']),
    direction: z.literal('rtl'),
    'code-block': z.union([set, z.string()]),
    table: z.string(),
  })
  .partial()
  .refine((formats) => LINE_KINDS.filter((kind) => kind in formats).length < 2, 'a line can be of only one kind')
const Embed = z
  .looseObject({
    image: z.string().refine(isSafeImage, 'this is not a safe address of an image').or(z.looseObject({})),
    video: z.string().refine(isSafeLink, 'this is not a safe address').or(z.looseObject({})),
  })
  .partial()
  .refine((embed) => Object.keys(embed).length === 1, 'an embed has exactly one key')
const Operation = z.strictObject({ insert: z.unknown(), attributes: z.record(z.string(), z.unknown()).optional() })

/** The operations of `quill.getContents()`. */
export function toDelta(root: YNode, omit: Omit): unknown[] {
  const children = root.children.length > 0 ? toFlat(root.nodes) : [textRun('\n')]
  return joinRuns(children.map(asShown)).map((child) => {
    const insert = child.kind === 'run' ? child.text : embedOf(child, omit)
    return Object.keys(child.formats).length > 0 ? { insert, attributes: child.formats } : { insert }
  })
}

/** Takes the operations, or a delta that has them as `ops`. */
export function fromDelta(json: unknown, root: YNode): YNode[] {
  const [operations, base] = isObject(json) ? [json.ops, '/ops'] : [json, '']
  if (!Array.isArray(operations)) throw refusal(undefined, 'Quill\'s JSON is an array of inserts, or { "ops": [...] }')
  let stored: Set<string> | undefined
  /** What the root has already passes, since an app may have taught its Quill more. */
  const check = (schema: z.ZodType, value: unknown, at: string): void => {
    if (schema.safeParse(value).success) return
    stored ??= new Set((toDelta(root, ignore) as object[]).flatMap((operation) => Object.values(operation).map(keyOf)))
    if (!stored.has(keyOf(value))) parseWith(schema, value, at)
  }
  const children = operations.flatMap((operation, index): Child[] => {
    const at = `${base}/${index}`
    const { insert, attributes } = parseWith(Operation, operation, at)
    const formats = attributes ? withoutUnset(attributes) : PLAIN
    if (attributes) check(Attributes, formats, `${at}/attributes`)
    if (typeof insert !== 'string') {
      check(Embed, insert, `${at}/insert`)
      return [asShown({ kind: 'embed', value: insert, formats })]
    }
    const misplaced = insert.includes('\n') ? undefined : LINE_FORMATS.find((key) => key in formats)
    if (misplaced) throw refusal(`${at}/attributes/${misplaced}`, 'this format belongs on the "\\n" that ends its line')
    return insert.split(/(\n)/).map((text) => asShown(textRun(text, formats)))
  })
  return toParts(joinRuns(children))
}

/** Concurrent edits can leave a line's format on text, or the other way round. Quill ignores it there. */
function asShown(child: Child): Child {
  const isLineEnd = child.kind === 'run' && child.text === '\n'
  const ignored = isLineEnd ? TEXT_FORMATS : embedName(child) === 'video' ? [] : LINE_FORMATS
  const formats = withoutUnset(without(child.formats, ignored))
  return child.kind === 'node' ? child.with({ formats }) : { ...child, formats }
}

function withoutUnset(formats: Formats): Formats {
  return Object.fromEntries(Object.entries(formats).filter(([, value]) => value !== null && value !== false))
}

function embedOf(child: Exclude<Child, { kind: 'run' }>, omit: Omit): unknown {
  return child.kind === 'node' ? { [embedName(child)!]: toPlain(child, omit) } : toPlain(child.value, omit)
}
