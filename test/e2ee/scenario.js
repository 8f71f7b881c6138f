import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect } from 'vitest'
import { generateKey } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { docOf } from '../support/documents.js'
import { readCarrier } from '../support/encrypted.js'
import { seeded } from '../support/random.js'
import { ManualRoom } from './manual-room.js'

const contentOf = (doc) => [doc.getText('text').toDelta(), doc.getMap('map').toJSON()]

/**
 * Four clients edit, compact, rotate, go offline and reload, while messages are late and encryption is under way.
 * The oracle is a plain document that gets every edit at once. The seed fixes the actions, and not how WebCrypto's answers fall between them.
 */
export async function playScenario(seed, actions) {
  const random = seeded(seed)
  const room = new ManualRoom()
  const oracle = new Y.Doc()
  const keys = [generateKey()]
  const counts = { compactions: 0, concurrent: 0 }

  function open(copy) {
    const client = room.client(keys.at(-1), { oldKeys: keys.slice(0, -1), copy })
    client.doc.on('update', (update, origin) => origin !== client.encrypted && Y.applyUpdate(oracle, update))
    return client
  }

  function edit({ doc, text }) {
    const at = random.below(text.length + 1)
    const length = Math.min(1 + random.below(4), text.length - at)
    if (random.chance(0.5)) text.insert(at, `${random.below(1000)} `)
    else if (random.chance(0.4)) text.delete(at, length)
    else if (random.chance(0.3)) text.format(at, length, { bold: random.chance(0.5) || null })
    else doc.getMap('map').set(`key ${random.below(3)}`, Y.Array.from([random.below(1000)]))
  }

  async function compact(client) {
    await client.encrypted.compact().then(
      () => counts.compactions++,
      (error) => expect(['not-writable', 'wrong-key']).toContain(error.code),
    )
  }

  const clients = [open(), open(), open(), open()]
  for (const client of clients) await client.sync()
  const compacting = []
  const moments = []
  for (let action = 0; action < actions; action++) {
    const index = random.below(clients.length)
    const client = clients[index]
    const choice = random.below(100)
    if (choice < 40) edit(client)
    else if (choice < 55) client.send(1 + random.below(3))
    else if (choice < 67) client.receive()
    else if (choice < 75) await nextTurn()
    else if (choice < 83) await client.encrypted.flush()
    else if (choice < 91) {
      compacting.push(compact(client))
      // Items arrive, and edits are made, while the snapshot is being encrypted.
      if (random.chance(0.5)) await nextTurn().then(() => (client.receive(), edit(client)))
    } else if (choice < 95) client.goOffline()
    else if (choice < 96) keys.push(generateKey())
    else if (choice < 98) client.encrypted.setKey(keys.at(-1), keys.slice(0, -1))
    else {
      // A page may be left once its edits are in the local copy.
      client.encrypted.setKey(keys.at(-1), keys.slice(0, -1))
      client.receive()
      await client.encrypted.flush()
      client.doc.destroy()
      clients[index] = open(client.copy)
    }
    if (action % 10 !== 0) continue
    moments.push(room.stored)
    if (room.items.filter(([flags]) => flags & 1).length > 1) counts.concurrent++
  }

  await Promise.all(compacting)
  for (const { encrypted } of clients) encrypted.setKey(keys.at(-1), keys.slice(0, -1))
  for (let before; before !== room.stored;) {
    before = room.stored
    for (const client of clients) await client.sync()
  }
  const states = clients.map(({ encrypted: { synced, hasUnsavedChanges } }) => [synced, hasUnsavedChanges])
  expect(states, `seed ${seed}`).toEqual(clients.map(() => [true, false]))
  const newcomer = await room.join(keys.at(-1), { readOnly: true })
  for (const { doc } of [newcomer, ...clients]) {
    expect(contentOf(doc), `seed ${seed}`).toEqual(contentOf(oracle))
    doc.destroy()
  }

  // Open clients write back what the room loses, which would hide a faulty compaction. So the room alone must never lose anything.
  const everHeld = new Y.Doc()
  for (const stored of moments) {
    const held = await readCarrier(docOf(stored), room.name, keys.at(-1), keys.slice(0, -1))
    Y.applyUpdate(everHeld, Y.encodeStateAsUpdate(held))
    expect(Y.encodeStateVector(held), `seed ${seed}`).toEqual(Y.encodeStateVector(everHeld))
    expect(held.getText('text').toString(), `seed ${seed}`).toBe(everHeld.getText('text').toString())
  }
  return counts
}
