import { embeddedTest as test } from '../support/api.js'
import { checkPast } from './past-property.js'

test('moments, diffs, blames, restores and rollbacks agree with a plain replica', ({ cluster }) =>
  checkPast(cluster, [1, 2], { steps: 40, samples: 3 }))
