import { test } from 'vitest'
import { checkCase } from './property.js'

test('folds make no difference to a newcomer, to a client that comes back, or to relative positions', () => {
  // One case in five, for more histories in the same time.
  for (let seed = 0; seed < 3000; seed += 5) checkCase(seed)
})
