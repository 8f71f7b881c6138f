import { expect, test } from 'vitest'
import { fuzz } from './run.js'
import { TARGETS } from './targets.js'

test.for(Object.keys(TARGETS))('%s are refused cleanly, or do no harm', async (target) => {
  const { accepted, failures } = await fuzz(target, { first: 0, cases: 2000 })
  expect(failures).toEqual([])
  expect(accepted).toBeGreaterThan(20)
  expect(accepted).toBeLessThan(2000)
})
