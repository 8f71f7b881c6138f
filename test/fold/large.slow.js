import { randomBytes } from 'node:crypto'
import { expect } from 'vitest'
import { encodeEntry } from '../../shared/log/entry.ts'
import { newStorageKey } from '../../shared/segments/keyring.ts'
import { Segments } from '../../shared/segments/segments.ts'
import { isEmpty, scan, subtract } from '../../shared/update/index.ts'
import { typing, updatesOf, updateWith } from '../support/documents.js'
import { paragraphs } from '../support/large-documents.js'
import { capped, residentBytes } from '../support/memory-cap.js'
import { updateOf } from '../support/structs.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const MiB = 1024 * 1024
const BYTES = 250e6

/** The first has the most structs, and the second cannot be compressed. */
const DOCUMENTS = {
  paragraphs: () => paragraphs(BYTES),
  images: () =>
    updateOf(
      Array.from({ length: 250 }, (_, key) => ({ client: 1, key: `${key}`, values: [randomBytes(BYTES / 250)] })),
    ),
}

for (const [what, store, gibibytes] of [
  ['paragraphs', 'Postgres', 1.5],
  ['images', 'Postgres', 2],
]) {
  const cap = gibibytes * 1024 * MiB
  const name = `a worker in ${gibibytes} GiB folds 250 MB of encrypted ${what} in ${store}, and saves another room meanwhile`
  testWith({ store })(name, { timeout: 600_000 }, async ({ cluster }) => {
    const storageKeys = [newStorageKey()]
    const update = DOCUMENTS[what]()
    cluster.segments = new Segments(cluster.store, { storageKeys })
    await cluster.segments.add('large', { generation: 1, kind: 'delta', update })
    const worker = await cluster.spawn('worker', { STORAGE_KEYS: storageKeys[0] }, capped(cap))
    const log = cluster.openLog()
    const send = (room, bytes) => log.append(room, encodeEntry('edits', 1, [{ user: 'ada', source: 1, bytes }]))
    await send('large', updateWith('!'))

    const keys = async () => (await cluster.segments.list('large')).keys
    await until(async () => (await keys()).some((key) => key.endsWith('.folding')), { interval: 20 })
    const waits = []
    const letters = updatesOf(...Array.from({ length: 5000 }, () => typing('x')))
    while (!(await cluster.kinds('large')).includes('base')) {
      expect(worker.isRunning && !/failed|Refused/.test(worker.output), worker.output).toBe(true)
      const start = performance.now()
      await send('small', letters[waits.length])
      await cluster.untilStored('x'.repeat(waits.length + 1), 'small')
      waits.push(performance.now() - start)
    }
    await until(async () => String(await cluster.kinds('large')) === 'base', { interval: 50 })

    const { peak } = residentBytes(worker)
    console.log(
      `${what}, ${store}: peak ${Math.round(peak / MiB)} MiB; ${waits.length} saves, the slowest in ${Math.round(Math.max(...waits))} ms`,
    )
    expect(peak).toBeLessThan(cap)
    // A save that had to wait for the fold would have been the only one.
    expect(waits.length).toBeGreaterThan(5)
    const [folded] = (await cluster.segments.load('large')).updates
    expect(isEmpty(subtract(scan(update), folded))).toBe(true)
  })
}
