import { expect, inject, test } from 'vitest'
import { chaos } from './run.js'

const options = { services: inject('services'), store: 'Postgres', seed: 1 }

test('a short run loses nothing', { timeout: 180_000 }, async () => {
  const { problems, faults, seen, syncs } = await chaos({ ...options, faults: 25 })
  expect(problems).toEqual([])
  expect([faults, seen > 100, syncs > 20]).toEqual([25, true, true])
})

test('the run reports workers that trim before they put', { timeout: 180_000 }, async () => {
  const { problems } = await chaos({ ...options, faults: 40, only: /worker's store/, sabotage: true })
  expect(problems.join()).toMatch(/without \d+ edits that had been seen|has lost \d+ edits/)
})
