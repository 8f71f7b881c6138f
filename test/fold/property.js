import assert from 'node:assert/strict'
import { Tree } from '../../dist/shared/content/tree/tree.js'
import { diff, encode, fold, merge, scan } from '../../dist/shared/update/index.js'
import { collaboration, structureOf, withhold, YJS } from '../support/collaboration.js'
import { outlineOfDoc, outlineOfTree } from '../support/outlines.js'
import { seeded } from '../support/random.js'

/** Making a history costs more than folding it, so this many cases share one. Each withholds and folds in its own way. */
export const CASES_PER_HISTORY = 50

const NOTHING = Uint8Array.of(0, 0)

/** A history, and what Yjs alone makes of it. */
class Subject {
  #checked = new Set()

  constructor(seed) {
    const random = seeded(seed)
    const [version, gc] = [random.pick([13, 13, 14]), random.chance(0.85)]
    const steps = 4 + random.below(random.pick([8, 16, 32]))
    Object.assign(this, { seed, gc }, collaboration(seed, { version, gc, steps }))

    // Someone who left halfway, and has edited since.
    const away = Object.assign(this.load(version, random.pick(this.states)), { clientID: 4000 })
    for (let left = 2; left > 0; left--) YJS[version].edit(away, random)
    this.awayState = YJS[version].Y.encodeStateAsUpdate(away)

    const whole = YJS[13].Y.mergeUpdates([...this.updates, this.awayState])
    this.expected = { 13: this.viewOf(13, whole), 14: this.viewOf(14, whole) }
    this.outline = outlineOfDoc(this.load(14, whole, true))
    this.scanned = this.updates.map(scan)
  }

  load(version, update, gc = this.gc) {
    return apply(version, new YJS[version].Y.Doc({ guid: 'room', gc }), update)
  }

  viewOf(version, update, { withSnapshots = true } = {}) {
    const { Y } = YJS[version]
    const doc = this.load(version, update)
    const resolve = (json) => Y.createAbsolutePositionFromRelativePosition(Y.createRelativePositionFromJSON(json), doc)
    const past = (bytes) => structureOf(Y.createDocFromSnapshot(doc, Y.decodeSnapshot(bytes)))
    return {
      structure: structureOf(doc),
      indexes: this.positions.map((json) => resolve(json)?.index),
      snapshots: withSnapshots ? this.snapshots.map(past) : [],
    }
  }

  /** Most ways of folding give the same bytes, and the oracles need to see those only once. */
  once(what, bytes, check) {
    const key = `${what} ${Buffer.from(bytes).toString('latin1')}`
    if (!this.#checked.has(key)) check()
    this.#checked.add(key)
  }
}

/** As a local change, since after a remote one Yjs tidies formatting, which is an edit of its own. */
function apply(version, doc, update) {
  doc.transact((transaction) => {
    YJS[version].Y.applyUpdate(doc, update)
    transaction.local = true
  })
  return doc
}

/** As a worker does: each fold takes the last one and the updates since. */
function foldInSteps(base, updates, random, options) {
  for (let start = 0, end; start < updates.length; start = end) {
    end = start + 1 + random.below(1.5 * updates.length)
    base = fold(encode(merge([scan(base), ...updates.slice(start, end)])), options)
  }
  return base
}

let subject

/** Throws unless folding makes no difference to anyone. */
export function checkCase(seed) {
  const historySeed = Math.floor(seed / CASES_PER_HISTORY)
  if (subject?.seed !== historySeed) subject = new Subject(historySeed)
  const random = seeded(seed)
  const version = random.pick([13, 14])
  const { Y } = YJS[version]
  const expected = subject.expected[version]
  const options = { keepDeleted: !subject.gc }
  const { early, late } = withhold(subject.scanned, random, random.pick([0, 0.05, 0.3]))

  const partial = foldInSteps(NOTHING, early, random, options)
  if (late.length > 0) {
    const [folded, unfolded] = [partial, encode(merge(early))].map((update) =>
      subject.viewOf(version, update, { withSnapshots: false }),
    )
    assert.deepEqual(folded, unfolded, 'while updates are withheld')
  }

  const complete = foldInSteps(partial, late, random, options)
  subject.once(`returning in ${version}`, complete, () => {
    const returning = subject.load(version, subject.awayState)
    apply(version, returning, encode(diff(scan(complete), Y.decodeStateVector(Y.encodeStateVector(returning)))))
    assert.equal(structureOf(returning), expected.structure, 'for a client that comes back')
  })

  const final = foldInSteps(complete, [scan(subject.awayState)], random, options)
  subject.once(`new in ${version}`, final, () =>
    assert.deepEqual(subject.viewOf(version, final), expected, 'for a newcomer'),
  )
  subject.once('tree', final, () => assert.deepEqual(outlineOfTree(new Tree(final)), subject.outline, 'for the tree'))
}
