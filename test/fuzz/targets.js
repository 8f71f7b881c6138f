import assert from 'node:assert/strict'
import { crc32 } from 'node:zlib'
import { applyAwarenessUpdate, Awareness } from 'y-protocols/awareness'
import * as Y from 'yjs'
import { readYjsMessage } from '../../dist/server/protocols/yjs-messages.js'
import { ByteReader } from '../../dist/shared/bytes/reader.js'
import { Tree } from '../../dist/shared/content/tree/tree.js'
import { toJson } from '../../dist/shared/content/json/read.js'
import { restore } from '../../dist/shared/content/restore/restore.js'
import { checkEntry, encodeEntry } from '../../dist/shared/log/entry.js'
import { decodePresence, encodePresence } from '../../dist/shared/live/presence-entries.js'
import { Credits } from '../../dist/shared/segments/credits.js'
import { seal, unseal } from '../../dist/shared/segments/envelope.js'
import { Keyring } from '../../dist/shared/segments/keyring.js'
import { decodeSegment, encodeSegment } from '../../dist/shared/segments/segment.js'
import {
  decodeStateVector,
  diff,
  encode,
  encodeIndex,
  fold,
  isEmpty,
  merge,
  scan,
  subtract,
} from '../../dist/shared/update/index.js'
import { docOf, updatesOf } from '../support/documents.js'
import { richHistory } from '../support/histories.js'
import { outlineOfTree } from '../support/outlines.js'
import { wire } from '../support/wire.js'
import { generateUpdate, mutate } from './mutate.js'

// Each target tries one input, says whether it was accepted, and throws if it did harm.

const CLIENTS = [1, 300, 2 ** 32 - 1]
const HISTORIES = Array.from({ length: 40 }, (_, seed) => {
  const updates = richHistory(seed, 10)
  const earlier = updates.slice(0, updates.length >> 1)
  return { updates, base: Y.encodeStateAsUpdate(docOf(...earlier)) }
})
const [LATER_EDIT] = updatesOf((doc) => doc.getMap('later').set('works', true))

/** A refusal is clean if it is one of ours. */
function attempt(parse) {
  try {
    return { value: parse() }
  } catch (error) {
    if (error.name === 'YrelayError') return undefined
    throw error
  }
}

/** A client that has the room applies it, and goes on editing; the room takes a later edit, folds and loads. */
function tryUpdate(bytes, base) {
  const update = attempt(() => scan(bytes))?.value
  if (!update) return false
  const live = docOf(base)
  Y.applyUpdate(live, bytes)
  let isEmitting = false
  live.on('update', () => (isEmitting = true))
  live.getMap('later').set('live', true)
  assert.ok(isEmitting, 'the client has stopped sending its edits')
  scan(Y.encodeStateAsUpdate(live))

  const room = encode(merge([scan(base), update, scan(LATER_EDIT)]))
  for (const stored of [room, fold(room)]) assert.equal(docOf(stored).getMap('later').get('works'), true)
  return true
}

/** Whatever the scanner takes is read, and can be restored from and to. */
function tryTree(bytes, base) {
  const update = attempt(() => scan(bytes))?.value
  if (!update) return false
  const room = encode(merge([scan(base), update, scan(LATER_EDIT)]))
  assert.equal(JSON.parse(Buffer.from(toJson(room))).later.works, true)

  const live = (state) => outlineOfTree(new Tree(state), { withIds: false })
  for (const [present, earlier] of [
    [room, base],
    [base, room],
  ]) {
    const edit = attempt(() => restore({ present, earlier }).update)?.value
    if (edit) assert.deepEqual(live(encode(merge([scan(present), scan(edit)]))), live(earlier))
  }
  return true
}

function tryPresence(bytes) {
  const entries = attempt(() => decodePresence(bytes, () => false))?.value
  if (!entries) return false
  const awareness = new Awareness(new Y.Doc())
  try {
    applyAwarenessUpdate(awareness, encodePresence(entries), 'server')
  } finally {
    awareness.destroy()
  }
  return true
}

function tryStateVector(bytes, base) {
  const theirs = attempt(() => decodeStateVector(bytes))?.value
  if (theirs) scan(encode(diff(scan(base), theirs)))
  return theirs !== undefined
}

const somePresence = () =>
  encodePresence([
    { client: 5, clock: 1, state: '{"name":"Ü","at":[1,2]}' },
    { client: 6, clock: 2, state: null },
  ])

export const TARGETS = {
  'mutated updates'(random) {
    const { updates, base } = random.pick(HISTORIES)
    return tryUpdate(mutate(random.pick(updates), random), base)
  },

  'generated updates': (random) => tryUpdate(generateUpdate(random, CLIENTS), random.pick(HISTORIES).base),

  trees(random) {
    const { updates, base } = random.pick(HISTORIES)
    return tryTree(random.chance(0.5) ? mutate(random.pick(updates), random) : generateUpdate(random, CLIENTS), base)
  },

  /** The fold checks its own output, so it must take whatever the scanner takes. */
  'updates to fold'(random) {
    const { updates, base } = random.pick(HISTORIES)
    const bytes = random.chance(0.5) ? generateUpdate(random, CLIENTS) : mutate(random.pick([base, ...updates]), random)
    const update = attempt(() => scan(bytes))?.value
    if (!update) return false
    const options = { keepDeleted: random.chance(0.3) }
    for (const input of [bytes, encode(merge([scan(base), update]))]) {
      const folded = fold(fold(input, options), options)
      assert.ok(isEmpty(subtract(scan(input), scan(folded))), 'a clock or a delete is gone')
      assert.deepEqual(Y.encodeStateVector(docOf(folded)), Y.encodeStateVector(docOf(input)), 'other structs wait')
    }
    return true
  },

  presence: (random) => tryPresence(mutate(somePresence(), random)),

  frames(random) {
    const { updates, base } = random.pick(HISTORIES)
    const frame = random.pick([
      wire.step1(Y.encodeStateVectorFromUpdate(base)),
      wire.update(random.pick(updates)),
      wire.presence(5, 1, '{}'),
    ])
    const reader = new ByteReader(mutate(frame, random), 'message')
    const message = attempt(() => readYjsMessage(reader.uint(), reader))?.value
    if (!message || message.type === 'query-presence') return false
    return { presence: tryPresence, step1: tryStateVector, step2: tryUpdate, update: tryUpdate }[message.type](
      message.body,
      base,
    )
  },

  'log entries'(random) {
    const { updates, base } = random.pick(HISTORIES)
    const payload = mutate(encodeEntry('edits', 1, [{ user: 'ada', source: 1, bytes: random.pick(updates) }]), random)
    const edits = attempt(() => checkEntry({ position: '1-0/a', payload }))?.value.edits ?? []
    return edits.length > 0 && edits.every(({ bytes }) => tryUpdate(bytes, base))
  },

  /** Damage is caught by the checksum. With the checksum mended, the header's own checks and bounds are tried. */
  async segments(random) {
    const { base } = random.pick(HISTORIES)
    const keyring = new Keyring([])
    const original = await seal(encodeSegment(base, new Credits().encode(), encodeIndex(scan(base))), 'key', keyring)
    const damaged = Buffer.from(mutate(original, random))
    const isMended = damaged.length > 16 && random.chance(0.5)
    if (isMended) damaged.writeUInt32BE(crc32(damaged.subarray(0, -4)), damaged.length - 4)
    const segment = await unseal(damaged, 'key', keyring, 1e6)
      .then(({ body }) => decodeSegment(body))
      .catch((error) => {
        assert.ok(!(error instanceof TypeError), error)
      })
    if (segment && !isMended) assert.ok(damaged.equals(original), 'a damaged segment was accepted')
    return segment !== undefined
  },
}
