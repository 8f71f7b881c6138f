import { until } from '../support/until.js'

const PATIENCE = { timeout: 60_000, interval: 25 }

/** Waits for `condition` through any fault. `problem` is a text, or a function that gives one once time is up. */
export async function eventually(condition, problem, options) {
  try {
    return await until(condition, { ...PATIENCE, ...options })
  } catch (error) {
    if (!error.message.startsWith('Gave up')) throw error
    throw new Error(typeof problem === 'function' ? problem() : problem, { cause: error })
  }
}
