import { checkFormats, checkNesting, refusal } from '../limits.ts'
import { YNode } from '../node.ts'

/** Refuses a root that could not be read back as it was given. */
export function checkStorable(value: unknown, depth = 0): void {
  if (!(value instanceof YNode)) return checkPlain(value)
  checkNesting(depth, 'The content')
  for (const item of value.attributes.values()) checkStorable(item, depth + 1)
  for (const child of value.children) {
    checkFormats(Object.keys(child.formats).length)
    if (child.kind === 'node') checkStorable(child, depth + 1)
    else if (child.kind === 'value') checkPlain(child.value)
  }
}

function checkPlain(value: unknown): void {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return
  if (Object.hasOwn(value, '__proto__'))
    throw refusal(undefined, 'Yjs would lose the key "__proto__" of a plain object')
  Object.values(value).forEach(checkPlain)
}
