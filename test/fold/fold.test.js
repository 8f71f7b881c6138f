import { readdirSync, readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import * as Y from 'yjs'
import * as Yrs from 'ywasm'
import { encode, fold, foldMemory, merge, scan } from '../../dist/shared/update/index.js'
import { structureOf } from '../support/collaboration.js'
import { docOf, textOf, typing, updatesOf } from '../support/documents.js'
import { paragraphs, whiteboard } from '../support/large-documents.js'
import { load13, merged } from '../support/outlines.js'
import { seeded } from '../support/random.js'
import { updateOf } from '../support/structs.js'
import { loadTrace, replay } from '../support/traces.js'
import { editWithYrs } from '../support/yrs.js'
import { EXAMPLES } from './examples.js'

const EDITORS = new URL('../fixtures/editors/', import.meta.url)
const range = (length, make) => Array.from({ length }, (_, index) => make(index))
const countStructs = (update) => scan(update).spans.reduce((count, { structs }) => count + structs, 0)

function expectSameDocument(update) {
  const folded = fold(update)
  expect(structureOf(load13(folded)) === structureOf(load13(update))).toBe(true)
  return folded
}

test.for(Object.keys(EXAMPLES))('%s', (name) => EXAMPLES[name]())

test('a later copy of the same clocks replaces nothing', () => {
  const [first, second] = updatesOf(typing('ab'), typing('cd'))
  const client = scan(first).spans[0].client
  const forged = updateOf([{ client, parent: 'text', text: 'WXYZ!' }])
  expect(textOf(fold(merged(fold(merged(second)), forged, first)))).toBe('WXcd!')
})

test.for(readdirSync(EDITORS).filter((file) => file.endsWith('.yjs')))('what an editor wrote in %s stays', (file) => {
  expectSameDocument(readFileSync(new URL(file, EDITORS)))
})

test.for([whiteboard, paragraphs])('%o comes out about as small as from Yjs', (makeDocument) => {
  const update = makeDocument(200_000)
  expect(expectSameDocument(update).length).toBeLessThan(1.02 * Y.encodeStateAsUpdate(docOf(update)).length)
})

test('a real editing history ends in its text, folded after every thousand edits', () => {
  const trace = loadTrace('sveltecomponent')
  const steps = replay(trace).map(({ update }) => scan(update))
  let base = Uint8Array.of(0, 0)
  while (steps.length > 0) base = fold(encode(merge([scan(base), ...steps.splice(0, 1000)])))
  expect(textOf(base)).toBe(trace.endContent)
})

test('what Yrs writes is folded, and Yrs reads the result', () => {
  for (let seed = 0; seed < 40; seed++) {
    const random = seeded(seed)
    const docs = [1, 2].map((clientID) => new Yrs.YDoc({ clientID }))
    const updates = []
    for (const doc of docs) doc.onUpdate((update) => updates.push(update.slice()))
    for (let step = 0; step < 30; step++) {
      editWithYrs(random.pick(docs), random)
      const [to, from] = random.chance(0.5) ? docs : docs.toReversed()
      if (random.chance(0.2)) Yrs.applyUpdate(to, Yrs.encodeStateAsUpdate(from, Yrs.encodeStateVector(to)))
    }
    const whole = merged(...updates)
    const reader = new Yrs.YDoc({})
    Yrs.applyUpdate(reader, expectSameDocument(whole))
    expect(structureOf(load13(Yrs.encodeStateAsUpdate(reader)))).toBe(structureOf(load13(whole)))
  }
})

// Quadratic work on any of these would not end within a test's time limit, and recursion would overflow the stack.
describe('a hard shape is folded:', () => {
  const MANY = 100_000
  const nested = { client: 1, type: 0 }

  test('an array with every other value deleted, by a delete set in no order', () => {
    const deletes = range(MANY, (index) => [1, 2 * ((index * 7919) % MANY), 1])
    const update = updateOf([{ client: 1, values: range(2 * MANY, (index) => index) }], deletes)
    const folded = fold(update)
    expect(countStructs(folded)).toBe(2 * MANY)
    expect(update.length + folded.length).toBeLessThan(foldMemory(scan(update)))
  })

  test('a chain of origins through many clients, in a deleted parent', () => {
    const chain = range(MANY, (index) => ({ client: index + 3, origin: [index + 2, 0], text: 'secret' }))
    const folded = fold(updateOf([nested, { client: 2, parent: [1, 0], text: 'secret' }, ...chain], [[1, 0, 1]]))
    expect(Buffer.from(folded).includes('secret')).toBe(false)
  })

  test('types that are nested very deep, in a deleted parent', () => {
    const types = range(MANY, (index) => ({ ...nested, parent: [1, index] }))
    expect(countStructs(fold(updateOf([nested, ...types], [[1, 0, 1]])))).toBe(2)
  })

  test('a circle of origins through many clients, which stays as it is', () => {
    const update = updateOf(range(MANY, (client) => ({ client, origin: [(client + 1) % MANY, 0], text: 'x' })))
    expect(Buffer.compare(fold(update), update)).toBe(0)
  })
})
