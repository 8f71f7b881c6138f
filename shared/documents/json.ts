import { explain, YrelayError } from '../errors.ts'

/** A value that has no JSON form is the caller's mistake, not an outage. */
export function toJson(value: unknown, subject: string): string {
  try {
    const json = JSON.stringify(value) as string | undefined
    if (json === undefined) throw new Error(`it is of type ${typeof value}`)
    return json
  } catch (error) {
    throw new YrelayError('invalid-request', `${subject} cannot be written as JSON: ${explain(error)}`)
  }
}
