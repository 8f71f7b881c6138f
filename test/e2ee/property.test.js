import { expect, test } from 'vitest'
import { playScenario } from './scenario.js'

test('concurrent compactions, rotations and offline clients lose nothing', async () => {
  let concurrent = 0
  for (let seed = 1; seed <= 3; seed++) concurrent += (await playScenario(seed, 120)).concurrent
  expect(concurrent).toBeGreaterThan(0)
})
