import { embeddedTest as test } from '../support/api.js'
import { checkPast } from './past-property.js'

const [FIRST, COUNT] = [Number(process.env.SEED ?? 100), Number(process.env.SEEDS ?? 12)]

test('moments, diffs, blames, restores and rollbacks agree with a plain replica', { timeout: 600_000 }, ({ cluster }) =>
  checkPast(
    cluster,
    Array.from({ length: COUNT }, (_, index) => FIRST + index),
    { steps: 60, samples: 6 },
  ),
)
