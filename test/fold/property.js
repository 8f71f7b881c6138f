import assert from 'node:assert/strict'
import { diff, encode, fold, merge, scan } from '../../dist/shared/update/index.js'
import { collaboration, structureOf, withhold, YJS } from '../support/collaboration.js'
import { seeded } from '../support/random.js'

/** Making a history costs more than folding it, so this many cases share one. Each withholds and folds in its own way. */
export const CASES_PER_HISTORY = 20

let shared

function historyOf(seed) {
  if (shared?.seed === seed) return shared
  const random = seeded(seed)
  const [version, gc] = [random.pick([13, 13, 14]), random.chance(0.85)]
  const history = collaboration(seed, { version, gc, steps: 4 + random.below(random.pick([12, 24, 48])) })

  // Someone who left halfway, and has edited since.
  const away = load(version, random.pick(history.states))
  away.clientID = 4000
  for (let left = 2; left > 0; left--) YJS[version].edit(away, random)
  const awayState = YJS[version].Y.encodeStateAsUpdate(away)

  // Yjs alone says what is right, with nothing of yrelay's.
  const whole = YJS[13].Y.mergeUpdates([...history.updates, awayState])
  const expected = { 13: viewOf(13, whole, history), 14: viewOf(14, whole, history) }
  return (shared = { seed, gc, ...history, awayState, expected })
}

function load(version, update, options) {
  return apply(version, new YJS[version].Y.Doc({ guid: 'room', ...options }), update)
}

/** As a local change, since after a remote one Yjs tidies formatting, which is an edit of its own. */
function apply(version, doc, update) {
  doc.transact((transaction) => {
    YJS[version].Y.applyUpdate(doc, update)
    transaction.local = true
  })
  return doc
}

function viewOf(version, update, { positions }) {
  const doc = load(version, update)
  const { Y } = YJS[version]
  const resolve = (json) => Y.createAbsolutePositionFromRelativePosition(Y.createRelativePositionFromJSON(json), doc)
  return { structure: structureOf(doc), indexes: positions.map((json) => resolve(json)?.index) }
}

/** As a worker does: each fold takes the last one and the updates since. */
function foldInSteps(base, updates, random, options) {
  for (let start = 0, end; start < updates.length; start = end) {
    end = start + 1 + random.below(updates.length)
    base = fold(encode(merge([base, ...updates.slice(start, end)].map(scan))), options)
  }
  return base
}

/** Throws unless folding makes no difference to anyone. */
export function checkCase(seed) {
  const history = historyOf(Math.floor(seed / CASES_PER_HISTORY))
  const random = seeded(seed)
  const version = random.pick([13, 14])
  const { Y } = YJS[version]
  const expected = history.expected[version]
  const options = { keepDeleted: !history.gc }
  const { early, late } = withhold(history.updates, random, random.pick([0, 0.05, 0.3]))

  const partial = foldInSteps(Uint8Array.of(0, 0), early, random, options)
  if (late.length > 0) {
    const unfolded = encode(merge(early.map(scan)))
    assert.deepEqual(
      viewOf(version, partial, history),
      viewOf(version, unfolded, history),
      'while updates are withheld',
    )
  }

  const complete = foldInSteps(partial, late, random, options)
  const returning = load(version, history.awayState)
  const missed = encode(diff(scan(complete), Y.decodeStateVector(Y.encodeStateVector(returning))))
  apply(version, returning, missed)
  assert.equal(structureOf(returning), expected.structure, 'for a client that comes back')

  const final = foldInSteps(complete, [history.awayState], random, options)
  assert.deepEqual(viewOf(version, final, history), expected, 'for a newcomer')
}
