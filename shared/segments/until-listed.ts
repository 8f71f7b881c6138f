import { YrelayError } from '../errors.ts'

const MOST_LISTINGS = 8

/**
 * A blob may be replaced between its listing and its reading. `read` then gives nothing, and is called again to list anew.
 * `subject` names the blob in the error, if that goes on.
 */
export async function untilListed<T>(subject: string, read: (attempt: number) => Promise<T | undefined>): Promise<T> {
  for (let attempt = 0; attempt < MOST_LISTINGS; attempt++) {
    const result = await read(attempt)
    if (result !== undefined) return result
  }
  throw new YrelayError('unavailable', `The store lists ${subject} that it does not have`)
}
