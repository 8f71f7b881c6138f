import { YrelayError } from '../shared/errors.ts'

export type Answer<T> = T | Promise<T>

/** A failure of the app's own code is an outage, unless it gives a reason. */
export async function callHook<T>(name: string, call: () => Answer<T>): Promise<T> {
  try {
    return await call()
  } catch (cause) {
    throw cause instanceof YrelayError ? cause : new YrelayError('unavailable', `The ${name} hook failed`, { cause })
  }
}
