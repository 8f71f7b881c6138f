import { z } from 'zod'
import { YrelayError } from '../../errors.ts'
import { isSame } from '../diff/equality.ts'
import { willGrow } from '../growth.ts'
import { checkNesting, MAX_BODY_BYTES, MAX_EDITS } from '../limits.ts'
import { isObject, parseWith, type JsonObject } from './json.ts'

// RFC 6902. It is written here because the libraries for it either refuse a key named `__proto__` or obey it.

const Pointer = z.string().refine((text) => !/^[^/]|~(?![01])/.test(text), 'must be a JSON Pointer')
const Value = z.unknown().refine((value) => value !== undefined, 'is missing')
const Operation = z.discriminatedUnion('op', [
  z.object({ op: z.enum(['add', 'replace', 'test']), path: Pointer, value: Value }),
  z.object({ op: z.literal('remove'), path: Pointer }),
  z.object({ op: z.enum(['move', 'copy']), path: Pointer, from: Pointer }),
])
export type Operation = z.infer<typeof Operation>

export function parsePatch(json: unknown): Operation[] {
  if (Array.isArray(json) && json.length > MAX_EDITS)
    throw new YrelayError('too-large', `A patch has at most ${MAX_EDITS} operations`)
  return parseWith(z.array(Operation), json)
}

/** Changes `json` in place, and returns it or what replaced it. `onCarry` is told of each value that is moved or copied. */
export function applyPatch(json: unknown, patch: Operation[], onCarry: (from: unknown, to: unknown) => void): unknown {
  const top: JsonObject = { root: json }
  let copied = 0
  for (const [index, operation] of patch.entries()) {
    const fail = (why: string): never => {
      throw new YrelayError('conflict', `At /${index}: ${why}`)
    }
    const at = (pointer: string): Location => new Location(top, pointer, fail)
    const { op, path } = operation
    const depth = path.split('/').length - 1
    // Each value may be added inside the one before.
    if ('value' in operation) sizeOf(operation.value, depth)
    if (op === 'add') at(path).add(operation.value)
    else if (op === 'remove') at(path).remove()
    else if (op === 'replace') at(path).replace(operation.value)
    else if (op === 'test') {
      if (!isSame(at(path).get(), operation.value)) fail(`the test of ${JSON.stringify(path)} failed`)
    } else if ('from' in operation) {
      if (op === 'move' && path.startsWith(`${operation.from}/`)) fail('a value cannot be moved into itself')
      const source = op === 'move' ? at(operation.from).remove() : at(operation.from).get()
      // Copies of copies double the size and the depth at each step.
      const size = sizeOf(source, depth)
      if ((copied += size) > MAX_BODY_BYTES)
        throw new YrelayError('too-large', `At /${index}: the patch moves or copies too much`)
      if (op === 'copy') willGrow(size, 'copiedByte')
      const value = op === 'move' ? source : structuredClone(source)
      onCarry(source, value)
      at(path).add(value)
    }
  }
  return top.root
}

/** Throws if the value would be nested too deep at this depth. */
function sizeOf(value: unknown, depth: number): number {
  if (typeof value !== 'object' || value === null) return typeof value === 'string' ? value.length + 2 : 2
  checkNesting(depth + 1, 'The result')
  return Object.entries(value).reduce((size, [key, item]) => size + key.length + sizeOf(item, depth + 1), 2)
}

/** The place that a pointer names. Its parent must be there. */
class Location {
  readonly #parent: JsonObject | unknown[]
  readonly #key: string
  readonly #missing: () => never

  constructor(top: JsonObject, pointer: string, fail: (why: string) => never) {
    this.#missing = () => fail(`there is no ${JSON.stringify(pointer)}`)
    const keys = `root${pointer}`.split('/').map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'))
    this.#key = keys.pop()!
    const parent = keys.reduce<unknown>((value, key) => (has(value, key) ? Reflect.get(value, key) : undefined), top)
    this.#parent = isObject(parent) || Array.isArray(parent) ? parent : this.#missing()
  }

  get(): unknown {
    return has(this.#parent, this.#key) ? Reflect.get(this.#parent, this.#key) : this.#missing()
  }

  add(value: unknown): void {
    const [parent, key] = [this.#parent, this.#key]
    if (!Array.isArray(parent)) return this.#set(value)
    if (key === '-' || key === String(parent.length)) parent.push(value)
    else if (has(parent, key)) parent.splice(Number(key), 0, value)
    else this.#missing()
  }

  replace(value: unknown): void {
    this.get()
    this.#set(value)
  }

  remove(): unknown {
    const value = this.get()
    if (Array.isArray(this.#parent)) this.#parent.splice(Number(this.#key), 1)
    else Reflect.deleteProperty(this.#parent, this.#key)
    return value
  }

  #set(value: unknown): void {
    Object.defineProperty(this.#parent, this.#key, { value, enumerable: true, writable: true, configurable: true })
  }
}

function has(value: unknown, key: string): value is object {
  return (isObject(value) || (Array.isArray(value) && key !== 'length')) && Object.hasOwn(value, key)
}
