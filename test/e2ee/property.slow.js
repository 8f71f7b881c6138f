import { test } from 'vitest'
import { playScenario } from './scenario.js'

const SEEDS = Number(process.env.E2EE_SEEDS ?? 20)

test('longer scenarios lose nothing', { timeout: SEEDS * 10_000 }, async () => {
  for (let seed = 100; seed < 100 + SEEDS; seed++) await playScenario(seed, 250)
})
