import { YrelayError } from '../errors.ts'

/** The largest body of a write, in bytes. */
export const MAX_BODY_BYTES = 8 * 2 ** 20
/** How deep shared types, and the arrays and objects of a body, may nest. So code that handles them may recurse. */
export const MAX_NESTING = 200
/** The most edits, or operations of a JSON Patch, in one write. */
export const MAX_EDITS = 1000

export function checkNesting(depth: number, what: string): void {
  if (depth > MAX_NESTING) throw new YrelayError('too-large', `${what} is nested more than ${MAX_NESTING} deep`)
}

/** For input that cannot be kept. `at` is its place, such as `line 12` or the JSON Pointer `/content/3`. */
export function refusal(at: string | undefined, why: string): YrelayError {
  return new YrelayError('invalid-request', at ? `At ${at}: ${why}` : why)
}
