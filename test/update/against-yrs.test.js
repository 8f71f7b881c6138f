import { expect, test } from 'vitest'
import * as Yrs from 'ywasm'
import { Tree } from '../../shared/content/tree/tree.ts'
import { encode, merge, scan } from '../../shared/update/index.ts'
import { docOf } from '../support/documents.js'
import { contentOf, richHistory } from '../support/histories.js'
import { load13, outlineOfDoc, outlineOfTree } from '../support/outlines.js'
import { seeded } from '../support/random.js'
import { editWithYrs } from '../support/yrs.js'

test('every update that Yrs makes is accepted, and merges and reads as the same document', () => {
  for (let seed = 0; seed < 60; seed++) {
    const random = seeded(seed)
    const docs = [new Yrs.YDoc({ clientID: 1 }), new Yrs.YDoc({ clientID: 2 })]
    const updates = []
    for (const doc of docs) doc.onUpdate((update) => updates.push(update.slice()))
    for (let step = 0; step < 40; step++) {
      editWithYrs(random.pick(docs), random)
      const [to, from] = random.chance(0.5) ? docs : docs.toReversed()
      if (random.chance(0.2)) Yrs.applyUpdate(to, Yrs.encodeStateAsUpdate(from, Yrs.encodeStateVector(to)))
    }
    const states = docs.map((doc) => Yrs.encodeStateAsUpdate(doc))
    expect(updates.length).toBeGreaterThan(20)
    expect(contentOf(docOf(encode(merge(updates.map(scan)))))).toEqual(contentOf(docOf(...states)))
    expect(contentOf(docOf(encode(merge(states.map(scan)))))).toEqual(contentOf(docOf(...states)))
    const whole = Uint8Array.from(encode(merge(states.map(scan))))
    expect(outlineOfTree(new Tree(whole))).toEqual(outlineOfDoc(load13(whole)))
  }
})

test('Yrs reads what the merge writes, and its own encoding of that is accepted', () => {
  for (let seed = 0; seed < 60; seed++) {
    const history = richHistory(seed)
    const doc = new Yrs.YDoc({})
    Yrs.applyUpdate(doc, encode(merge(history.map(scan))))
    const [text] = contentOf(docOf(encode(scan(Yrs.encodeStateAsUpdate(doc)))))
    expect(text).toEqual(contentOf(docOf(...history))[0])
  }
})
