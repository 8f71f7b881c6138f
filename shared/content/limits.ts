import { YrelayError } from '../errors.ts'

/** The largest body of a write, in bytes. */
export const MAX_BODY_BYTES = 8 * 2 ** 20
/** How deep shared types, and the arrays and objects of a body, may nest. So code that handles them may recurse. */
export const MAX_NESTING = 200
/** The most edits, or operations of a JSON Patch, in one write. */
export const MAX_EDITS = 1000
/** Each edit searches the whole root, so this bounds the edits of one write times the root's characters. */
export const MAX_SEARCHED = 500_000_000
/** The most formats that one character may have. Each run holds a copy of all of its own. */
export const MAX_FORMATS = 100

export function checkFormats(count: number): void {
  if (count > MAX_FORMATS) throw new YrelayError('too-large', `Some text has more than ${MAX_FORMATS} formats at once`)
}

export function checkNesting(depth: number, what: string): void {
  if (depth > MAX_NESTING) throw new YrelayError('too-large', `${what} is nested more than ${MAX_NESTING} deep`)
}

/** For input that cannot be kept. `at` is its place, such as `line 12` or the JSON Pointer `/content/3`. */
export function refusal(at: string | undefined, why: string): YrelayError {
  return new YrelayError('invalid-request', at ? `At ${at}: ${why}` : why)
}
