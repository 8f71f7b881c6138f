import { seeded } from '../support/random.js'
import { TARGETS } from './targets.js'

/** Each case has a seed of its own, so that a failure can be run alone. */
export async function fuzz(target, { first, cases }) {
  const result = { accepted: 0, failures: [] }
  for (let seed = first; seed < first + cases; seed++) {
    try {
      if (await TARGETS[target](seeded(seed))) result.accepted++
    } catch (error) {
      result.failures.push({ seed, error })
    }
  }
  return result
}
