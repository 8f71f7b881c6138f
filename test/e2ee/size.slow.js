import { expect } from 'vitest'
import { generateKey } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { listAll } from '../../shared/store/store.ts'
import { joinEncrypted, readCarrier } from '../support/encrypted.js'
import { test } from '../support/test.js'
import { loadTrace, replay, TRACES_NOTE } from '../support/traces.js'
import { until } from '../support/until.js'

/** About the most often that pauses make a writer compact. Each snapshot leaves a tombstone. */
const COMPACT_EVERY = 200

/** Each step waits until what it builds on has come through the server. The steps between two waits share an item. */
async function type({ doc, encrypted }, steps) {
  const has = ([author, clock]) => Y.getState(doc.store, author) >= clock
  for (const [index, { update, needs }] of steps.entries()) {
    while (!needs.every(has)) await new Promise((resolve) => doc.once('update', resolve))
    Y.applyUpdate(doc, update)
    if (index % COMPACT_EVERY === COMPACT_EVERY - 1) await encrypted.compact()
  }
}

test(
  `a text typed by two writers is stored in at most twice the plain document's bytes (${TRACES_NOTE})`,
  { timeout: 240_000 },
  async ({ cluster }) => {
    const trace = loadTrace('friendsforever')
    const steps = replay(trace, { firstClient: 3_000_000_000 })
    const key = generateKey()
    const [server] = await Promise.all([
      cluster.spawn('server', { MAX_UPDATES_PER_SECOND: 1e6 }),
      cluster.spawn('worker', { REDIS_TASK_DEBOUNCE: 500 }),
    ])
    async function storedBytes(room) {
      const names = await listAll(cluster.store, `documents/${room}!`)
      const blobs = await Promise.all(names.map((name) => cluster.store.get(name)))
      return blobs.reduce((sum, blob) => sum + (blob?.length ?? 0), 0)
    }

    const plain = await cluster.join(server, 'plain')
    plain.doc.transact(() => steps.forEach(({ update }) => Y.applyUpdate(plain.doc, update)))
    const writers = [
      await joinEncrypted(cluster, server, 'encrypted', { key, provider: 'Hocuspocus 4' }),
      await joinEncrypted(cluster, server, 'encrypted', { key, provider: 'y-websocket 3' }),
    ]
    await Promise.all(
      writers.map((writer, index) =>
        type(
          writer,
          steps.filter(({ agent }) => agent === index),
        ),
      ),
    )
    for (const writer of writers) await writer.untilText(trace.endContent)
    await writers[0].encrypted.compact()
    await until(() => !writers[0].encrypted.hasUnsavedChanges)
    await cluster.untilDrained()
    const [plainBytes, compacted] = [await storedBytes('plain'), await storedBytes('encrypted')]
    console.log(`${steps.length} edits. Plain: ${plainBytes} bytes. Encrypted: ${compacted}`)
    expect(compacted).toBeLessThanOrEqual(2 * plainBytes)
    const stored = await readCarrier(await cluster.stored('encrypted'), 'encrypted', key)
    expect(stored.getText('text').toString()).toBe(trace.endContent)
  },
)
