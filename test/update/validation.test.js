import { expect, test } from 'vitest'
import { scan } from '../../shared/update/index.ts'
import { updatesOf } from '../support/documents.js'
import { INVALID_UPDATES } from '../support/invalid-updates.js'

test.for(INVALID_UPDATES)('an update with $name is refused', ({ update, reason }) => {
  expect(() => scan(update)).toThrow(reason)
})

test.for([
  ['a value', (doc, value) => doc.getMap().set('key', value)],
  ['an embed', (doc, value) => doc.getText().insertEmbed(0, value)],
])('%s may nest 200 deep, and no deeper', ([, write]) => {
  const nested = (depth) => updatesOf((doc) => write(doc, JSON.parse('['.repeat(depth) + ']'.repeat(depth))))[0]
  expect(() => scan(nested(200))).not.toThrow()
  expect(() => scan(nested(201))).toThrow(/more than 200 deep/)
})
