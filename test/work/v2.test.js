import * as Y14 from '@y/y'
import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { toV2 } from '../../shared/work/v2.ts'
import { collaboration, structureOf, withhold } from '../support/collaboration.js'
import { typing, updatesOf } from '../support/documents.js'
import { merged, seeds } from '../support/outlines.js'
import { seeded } from '../support/random.js'

test('the V2 form is the same document, in Yjs 13 and 14, also with gaps', () => {
  for (const seed of seeds(10)) {
    const [version, { Doc, applyUpdate, applyUpdateV2 }] = seed % 2 ? [13, Y] : [14, Y14]
    const update = merged(...withhold(collaboration(seed, { version }).updates, seeded(seed)).early)
    const [v1, v2] = [new Doc(), new Doc()]
    applyUpdate(v1, update)
    applyUpdateV2(v2, toV2({ update }))
    expect(structureOf(v2), `seed ${seed}`).toBe(structureOf(v1))
  }
})

test('the V2 form has no deleted content', () => {
  const update = merged(...updatesOf(typing('kept secret'), (doc) => doc.getText('text').delete(5, 6)))
  const text = String(Buffer.from(toV2({ update })))
  expect([text.includes('kept'), text.includes('secret')]).toEqual([true, false])
})
