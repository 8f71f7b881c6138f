import { test } from 'vitest'
import { checkCase } from './property.js'

test('folds make no difference to a newcomer, a client that comes back, the tree, positions or snapshots', () => {
  // One case in twenty, for more histories in the same time.
  for (let seed = 0; seed < 8000; seed += 20) checkCase(seed)
})
