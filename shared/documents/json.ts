import { usualMemoryOfJson } from '../content/tree/memory.ts'
import { explain, YrelayError } from '../errors.ts'
import type { Update } from '../update/index.ts'
import type { Job } from '../work/job.ts'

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

/** A job that has to wait for memory begins again, and need not fail its first tries again. */
const factors = new WeakMap<Job, number>()

/** A document's JSON, as UTF-8. How large that is shows only in writing it, so each try gets twice the memory of the last. */
export async function contentAsJson(job: Job, update: Update): Promise<Uint8Array> {
  for (let factor = factors.get(job) ?? 1; ; factors.set(job, (factor *= 2))) {
    const json = await job.run('toJson', { update, memory: Math.ceil(factor * usualMemoryOfJson(update)) })
    if (json) return json
  }
}
