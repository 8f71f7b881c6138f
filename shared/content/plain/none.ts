import { YrelayError } from '../../errors.ts'
import type { Editor } from '../editors/editor.ts'
import { refusal } from '../limits.ts'
import type { YNode } from '../node.ts'
import { checkMatches, findAll, type Replacement } from '../write/replace.ts'
import { fits, Fitter } from './fit.ts'
import { applyPatch, type Operation } from './json-patch.ts'
import { isObject } from './json.ts'
import { ignore, shapeOf, toPlain } from './values.ts'

// Roots that no rich-text editor owns: a text as CodeMirror and Monaco have it, a map or an array.

export const none: Editor = {
  name: 'none',
  recognizes: () => true,
  toJson: toPlain,
  toModel: () => [],
}

export function putPlain(root: YNode, json: unknown, origins?: Map<unknown, YNode>): YNode {
  const shape = shapeOf(root)
  if (json === null && shape === 'empty') return root
  if (typeof json !== 'string' && (typeof json !== 'object' || json === null))
    throw refusal(undefined, 'A root is a string, an object or an array')
  if (shape === 'xml') throw new YrelayError('unsupported-type', 'The root holds XML that no known editor wrote')
  // Clients hold the root as one class, and would see nothing of another.
  if (!fits(json, root)) throw new YrelayError('conflict', `The root is of the kind "${shape}", and the body is not`)
  origins?.delete(json)
  return new Fitter(origins).fit(json, root) as YNode
}

export function patchPlain(root: YNode, patch: Operation[]): YNode {
  const shape = shapeOf(root)
  if (shape === 'text') throw new YrelayError('unsupported-type', 'A JSON Patch is for a map or an array')
  const types = new Map<unknown, YNode>()
  const isArray = shape === 'empty' && /^\/(-|0)$/.test(patch[0]?.path ?? '')
  const json = isArray ? [] : toPlain(root, ignore, types)

  // Equal strings cannot be told apart, so a string is taken for a shared text only if it was moved or copied.
  const origins = new Map([...types].filter(([value]) => typeof value !== 'string'))
  const onCarry = (from: unknown, to: unknown): unknown => types.has(from) && origins.set(to, types.get(from)!)
  return putPlain(root, applyPatch(json, patch, onCarry), origins)
}

/** In a map or an array, it looks in each string but the keys. */
export function replacePlain(root: YNode, replacement: Replacement): YNode {
  const { find, replace } = replacement
  const json = toPlain(root, ignore)
  let count = 0
  mapStrings(json, (text) => (count += findAll(text, find, replacement.all).length))
  checkMatches(count, replacement)
  return putPlain(
    root,
    mapStrings(json, (text) => text.replaceAll(find, () => replace)),
  )
}

export function appendPlain(root: YNode, more: unknown, at: string): YNode {
  const json = shapeOf(root) === 'empty' ? undefined : toPlain(root, ignore)
  if (typeof more === 'string' && typeof (json ?? '') === 'string')
    return putPlain(root, ((json as string) ?? '') + more)
  if (Array.isArray(more) && Array.isArray(json ?? [])) return putPlain(root, [json ?? [], more].flat())
  throw refusal(at, 'text can be appended to a text, and a JSON array to an array')
}

function mapStrings(json: unknown, change: (text: string) => unknown): unknown {
  if (typeof json === 'string') return change(json)
  if (Array.isArray(json)) return json.map((item) => mapStrings(item, change))
  if (!isObject(json)) return json
  return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, mapStrings(item, change)]))
}
