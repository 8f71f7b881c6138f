import type { z } from 'zod'
import { checkNesting, refusal } from '../limits.ts'

export type JsonObject = Record<string, unknown>

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Refuses what is not JSON, and what Yjs would store as something else. */
export function parseJson(text: string): unknown {
  let json: unknown
  try {
    json = JSON.parse(text.replace(/^\ufeff/, ''))
  } catch (error) {
    throw refusal(undefined, `The body is not JSON: ${(error as Error).message}`)
  }
  check(json, [])
  checkIntegers(text)
  return json
}

/** Checks the part of a body that is at the JSON Pointer `at`. */
export function parseWith<T>(schema: z.ZodType<T>, json: unknown, at = ''): T {
  const { data, error } = schema.safeParse(json)
  if (!error) return data
  const [issue] = error.issues
  throw refusal(at + pointerTo(issue!.path.map(String)), issue!.message)
}

export function checkText(text: string, at: string | undefined): void {
  if (/\p{Cs}/u.test(text)) throw refusal(at, 'the text has half of a surrogate pair, which Yjs cannot store')
}

/** A JSON Pointer. */
export function pointerTo(path: readonly (string | number)[]): string {
  return path.map((key) => `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')
}

/** Other languages have 64-bit integers, such as IDs, which `JSON.parse` rounds without a word. */
function checkIntegers(json: string): void {
  if (!/\d{16}/.test(json)) return
  let isInString = false
  for (const [token] of json.matchAll(/\\.|"|\d[\d.eE+-]*/g)) {
    if (token === '"') isInString = !isInString
    if (isInString || token.length < 16 || /\D/.test(token)) continue
    const kept = Number(token)
    if (kept === Infinity || (String(kept) !== token && BigInt(kept) !== BigInt(token)))
      throw refusal(undefined, `The integer ${token.slice(0, 40)} would be rounded to ${kept}. Send it as a string`)
  }
}

function check(value: unknown, path: string[]): void {
  if (typeof value === 'string' && /\p{Cs}/u.test(value)) checkText(value, pointerTo(path))
  if (value === Infinity || value === -Infinity) throw refusal(pointerTo(path), 'the number is too large')
  if (typeof value !== 'object' || value === null) return
  checkNesting(path.length + 1, 'The body')
  for (const [key, item] of Object.entries(value)) {
    check(key, path)
    path.push(key)
    check(item, path)
    path.pop()
  }
}
