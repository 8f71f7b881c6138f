import { expect, test } from 'vitest'
import { fuzz } from './run.js'
import { TARGETS } from './targets.js'

test.for(Object.keys(TARGETS))('%s are refused cleanly, or do no harm', async (target) => {
  // A tree costs ten times what the others do.
  const cases = target === 'trees' ? 500 : 2000
  const { accepted, failures } = await fuzz(target, { first: 0, cases })
  expect(failures).toEqual([])
  expect(accepted).toBeGreaterThan(20)
  expect(accepted).toBeLessThan(cases)
})
