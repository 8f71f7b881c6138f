import { z } from 'zod'
import { YrelayError } from '../../errors.ts'
import { carryOver } from '../carry/carry.ts'
import { MAX_BODY_BYTES, MAX_EDITS, MAX_SEARCHED, refusal } from '../limits.ts'
import { YNode } from '../node.ts'
import { parsePatch } from '../plain/json-patch.ts'
import { checkText, isObject, parseJson, parseWith } from '../plain/json.ts'
import { appendPlain, none, patchPlain, putPlain, replacePlain } from '../plain/none.ts'
import { ignore, shapeOf } from '../plain/values.ts'
import { FORMAT_NAMES, type Change, type FormatName } from '../requests.ts'
import { textFormatOf, type Root } from '../root.ts'
import { editorOfObject } from '../templates.ts'
import { replaceText } from './replace.ts'

const Edits = z.strictObject({ edits: z.array(z.unknown()) })
const Replace = z.strictObject({ find: z.string().min(1), replace: z.string(), all: z.boolean().optional() })
const Append = z.strictObject({ append: z.unknown(), format: z.enum(FORMAT_NAMES).optional() })

/** What the root is to become, in the shape that its editor's methods take. */
export function afterChange(root: Root, change: Change): YNode {
  if (change.type === 'put') return afterPut(root, change.format, change.body)
  const json = parseJson(change.body)
  if (change.type === 'edits') return afterEdits(root, parseWith(Edits, json).edits)
  if (root.editor !== none) throw new YrelayError('unsupported-type', 'A JSON Patch is for a map or an array')
  return patchPlain(root.node, parsePatch(json))
}

function afterPut(root: Root, format: FormatName, body: string): YNode {
  const valueOf = (text: string): unknown => (format === 'json' ? parseJson(text) : text)
  checkText(body, undefined)
  if (root.editor === none) {
    checkPlainFormat(root, format)
    const json = valueOf(body)
    if (root.isEmpty && !root.isEditorNamed && isRichText(json)) throw needsEditor()
    return putPlain(root.node, json)
  }

  const convert = converterOf(root, format)
  const shown = root.render(format, ignore)!
  if (shown === body) return root.node
  const wanted = convert(valueOf(body))
  return carryOver(root.editor, {
    stored: root.node,
    seen: convert(format === 'json' ? JSON.parse(shown) : shown),
    wanted,
  })
}

function afterEdits(root: Root, edits: unknown[]): YNode {
  if (edits.length > MAX_EDITS) throw new YrelayError('too-large', `A write has at most ${MAX_EDITS} edits`)
  if (edits.length > 1 && edits.length * weightOf(root.node) > MAX_SEARCHED)
    throw new YrelayError('too-large', 'These are too many edits for a root of this size. Send fewer at once')
  const budget = { characters: MAX_BODY_BYTES }
  return edits.reduce((node: YNode, edit, index) => {
    const at = `/edits/${index}`
    if (isObject(edit) && 'append' in edit) return afterAppend(root, node, parseWith(Append, edit, at), at)
    const replacement = { ...parseWith(Replace, edit, at), at, budget }
    const isJson = root.editor === none && shapeOf(node) !== 'text'
    return isJson ? replacePlain(node, replacement) : replaceText(root.editor, node, replacement)
  }, root.node)
}

function afterAppend(root: Root, node: YNode, edit: z.infer<typeof Append>, at: string): YNode {
  const { append, format = typeof append === 'string' ? 'text' : 'json' } = edit
  if (format !== 'json' && typeof append !== 'string') throw refusal(`${at}/append`, `${format} must be a string`)
  if (root.editor === none) {
    checkPlainFormat(root, format)
    return appendPlain(node, append, at)
  }
  const convert = converterOf(root, format)
  if (append === '') return node
  const more = within(`${at}/append`, () => convert(append))
  const endsEmpty = ({ nodes }: YNode): boolean => nodes.length > 0 && !!root.editor.isEmptyParagraph?.(nodes.at(-1)!)
  if (node.children.length === 0) return more
  if (!endsEmpty(node)) return node.with({ children: [...node.children, ...more.children] })
  if (node.children.length === 1) return node.with({ children: more.children })
  const added = endsEmpty(more) ? more.children.slice(0, -1) : more.children
  return node.with({ children: [...node.children.slice(0, -1), ...added, node.children.at(-1)!] })
}

/** Adds to a refusal which part of the body it is about. */
function within<T>(at: string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof YrelayError)) throw error
    throw new YrelayError(error.code, `In ${at}: ${error.message}`, { safeMessage: error.safeMessage })
  }
}

function converterOf({ editor, node, isYjs14 }: Root, format: FormatName): (value: unknown) => YNode {
  const context = { root: node, isYjs14 }
  const textFormat = format === 'json' ? undefined : textFormatOf(editor, format)
  if (format === 'json' && editor.fromJson) return (json) => editor.fromJson!(json, context)
  if (textFormat && editor.fromModel) return (text) => editor.fromModel!(textFormat.parse(text as string), context)
  throw new YrelayError('unsupported-type', `The editor "${editor.name}" cannot be written as ${format}`)
}

function checkPlainFormat(root: Root, format: FormatName): void {
  if (format === 'json' || (format === 'text' && ['text', 'empty'].includes(shapeOf(root.node)))) return
  if (root.isEmpty) throw needsEditor()
  throw new YrelayError('unsupported-type', `A root of the kind "${shapeOf(root.node)}" cannot be written as ${format}`)
}

/** Whether it is an editor's JSON, which that editor could not read from a map or an array. */
function isRichText(json: unknown): boolean {
  if (Array.isArray(json))
    return json.length > 0 && json.every((it) => isObject(it) && it.type === 'paragraph' && 'content' in it)
  return isObject(json) && editorOfObject(json) !== undefined
}

function needsEditor(): YrelayError {
  return refusal(undefined, 'The root is empty, so rich text needs "editor". For plain data, set it to "none"')
}

/** About what one edit costs, in characters searched. */
function weightOf(value: unknown): number {
  if (typeof value === 'string') return value.length
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return 10
  const parts = value instanceof YNode ? [...value.children, ...value.attributes.values()] : Object.values(value)
  return parts.reduce((sum: number, part) => sum + weightOf(part), 100)
}
