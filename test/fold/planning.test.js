import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { atOnce } from '../../shared/async/slices.ts'
import { bytesFreed, decodeSamples, encodeSamples, takeSamples } from '../../shared/segments/samples.ts'
import { fold, scan } from '../../shared/update/index.ts'
import { apiOf } from '../support/api.js'
import { typing, updatesOf } from '../support/documents.js'
import { paragraphs } from '../support/large-documents.js'
import { merged } from '../support/outlines.js'
import { updateOf } from '../support/structs.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const BUSY = { keepSavedFor: 600_000 }
const TEXT = fold(paragraphs(1_000_000))
const image = (bytes) => new Uint8Array(randomBytes(bytes))

/** Each gives the edit that adds something of this size, and the edit that deletes it in a few bytes. */
const HEAVY = {
  'an image': (bytes) => [(doc) => doc.getArray().push([image(bytes)]), (doc) => doc.getArray().delete(0)],
  'one value among small ones': (bytes) => [
    (doc) => doc.getArray().push([1, 2, 'x'.repeat(bytes), ...Array(500).fill(3)]),
    (doc) => doc.getArray().delete(2),
  ],
  "a map's value": (bytes) => [
    (doc) => doc.getMap().set('a', { data: image(bytes) }),
    (doc) => doc.getMap().set('a', 0),
  ],
  'a nested type': (bytes) => [
    (doc) => doc.getMap().set('a', Y.Array.from(Array.from({ length: 20 }, () => image(bytes / 20)))),
    (doc) => doc.getMap().delete('a'),
  ],
}

const isFolded = async (cluster) => String(await cluster.kinds()) === 'base'
const samplesIn = async (cluster) =>
  (await cluster.segments.list('room')).keys.filter((key) => key.endsWith('.samples'))

async function seedAndDelete(cluster, edits) {
  const [insertion, deletion] = updatesOf(...edits)
  await cluster.seed('room', merged(TEXT, insertion))
  await cluster.documents().apply('room', deletion)
}

async function untilDropped(cluster) {
  const documents = cluster.documents()
  await until(async () => (await documents.get('room')).length < TEXT.length + 2000, { interval: 50 })
}

test.for(Object.keys(HEAVY))('the samples tell what deleting %s frees', (what) => {
  const [insertion, deletion] = updatesOf(...HEAVY[what](50_000))
  const samples = decodeSamples(encodeSamples(atOnce(takeSamples(scan(merged(TEXT, insertion))))))
  const { deletes } = scan(deletion)
  expect(Math.abs(atOnce(bytesFreed(samples, [...deletes, ...deletes])) - 50_000)).toBeLessThan(2 * samples.step)
})

test('samples of the first version are read', () => {
  const samples = decodeSamples(readFileSync(new URL('../fixtures/samples-1.bin', import.meta.url)))
  expect(atOnce(bytesFreed(samples, scan(updateOf([], [[300, 1, 1]])).deletes))).toBeCloseTo(300_000, -4)
  expect(() => decodeSamples(Uint8Array.of(2))).toThrow('needs a newer yrelay')
})

test('a large document is folded for one deleted image once it is quiet', async ({ cluster }) => {
  await seedAndDelete(cluster, HEAVY['an image'](30_000))
  cluster.worker()
  await untilDropped(cluster)
  await cluster.untilDrained()
  expect(await samplesIn(cluster)).toHaveLength(1)
})

test('and for a large one while it is busy, also by a worker that did not save the delete', async ({ cluster }) => {
  await seedAndDelete(cluster, HEAVY["a map's value"](600_000))
  await cluster.documents().flush('room')
  cluster.worker(BUSY)
  await untilDropped(cluster)
})

test('a deleted letter beside an image causes no fold, and the base is not read', async ({ cluster }) => {
  const [add] = HEAVY['an image'](600_000)
  await seedAndDelete(cluster, [(doc) => (add(doc), typing('ab')(doc)), (doc) => doc.getText('text').delete(0, 1)])
  const { store } = cluster.worker()
  await cluster.untilDrained()
  expect(await cluster.kinds()).toEqual(['base', 'delta'])
  expect(store.calls.filter(([method]) => method === 'get').map(([, key]) => key)).toEqual(await samplesIn(cluster))
})

test.for(['missing', 'damaged'])('a base whose samples are %s is folded after a delete', async (fault, { cluster }) => {
  await seedAndDelete(cluster, HEAVY['an image'](30_000))
  const [key] = await samplesIn(cluster)
  await cluster.store.delete(key)
  if (fault === 'damaged') await cluster.store.put(key, Buffer.from('nonsense'))
  cluster.worker()
  await untilDropped(cluster)
})

test.for([1, 20])(
  'a full document takes edits again when %i of its 20 images are deleted',
  async (count, { cluster }) => {
    const options = { maxDocumentBytes: 2_010_000 }
    const server = await cluster.server(options)
    const client = await cluster.join(server)
    const images = client.doc.getArray('images')
    const [another] = updatesOf((doc) => doc.getArray('more').push([image(90_000)]))
    const add = async () => (await apiOf(server).patch('/docs/room', another)).status
    images.push(Array.from({ length: 20 }, () => image(100_000)))
    cluster.worker({ ...options, ...BUSY })
    await until(() => isFolded(cluster), { interval: 20 })
    expect(await add()).toBe(413)

    images.delete(0, count)
    await until(async () => (await add()) === 204, { interval: 50 })
    expect((await cluster.documents().get('room')).length).toBeLessThan((21 - count) * 100_000)
    client.type('after')
    await cluster.untilStored('after')
  },
)
