import { expect } from 'vitest'
import { backendsOf, editorOf, foldNow, keptOf, ON, storyOf } from '../history/kept.js'
import { collaboration, structureOf, withhold } from '../support/collaboration.js'
import { updateWith } from '../support/documents.js'
import { whiteboard } from '../support/large-documents.js'
import { load14, merged } from '../support/outlines.js'
import { INSTALL_TIME } from '../support/package.js'
import { seeded } from '../support/random.js'
import { allKeys } from '../support/moving.js'
import { temporaryFolder } from '../support/services/child.js'
import { test as base } from '../support/test.js'
import { until } from '../support/until.js'
import { buildRelease } from './build.js'

const test = base.extend({
  root: [
    async ({}, use) => {
      const folder = temporaryFolder()
      await use(await buildRelease(folder.path))
      folder.remove()
    },
    { scope: 'file' },
  ],
})

test(
  'the release serves what the fold writes, folds it again, and deletes it',
  { timeout: INSTALL_TIME + 120_000 },
  async ({ cluster, root }) => {
    const rooms = { board: whiteboard(2e6) }
    for (let seed = 1; seed <= 20; seed++) {
      const { updates } = collaboration(seed, { version: seed % 2 ? 14 : 13 })
      rooms[`room${seed}`] = merged(...withhold(updates, seeded(seed), seed < 10 ? 0 : 0.1).early)
    }
    const worker = cluster.worker()
    const documents = cluster.documents()
    for (const [room, update] of Object.entries(rooms)) await documents.apply(room, update)
    await cluster.untilDrained()
    await worker.close()
    const hasSamples = async () => (await cluster.segments.list('board')).keys.some((key) => key.endsWith('.samples'))
    expect(await hasSamples()).toBe(true)

    const { http } = await cluster.spawn(undefined, {}, { root })
    const call = (room, init) => fetch(`${http}/api/v1/docs/${room}`, init)
    const headers = { accept: 'application/octet-stream', 'content-type': 'application/octet-stream' }
    const served = async (room) =>
      structureOf(load14(await (await call(room, { headers })).arrayBuffer().then((bytes) => new Uint8Array(bytes))))
    for (const [room, update] of Object.entries(rooms)) {
      expect(await cluster.kinds(room)).toEqual(['base'])
      expect((await served(room)) === structureOf(load14(update)), room).toBe(true)
    }

    const edit = updateWith('x'.repeat(100_000))
    const [before] = (await cluster.segments.list('board')).segments
    expect((await call('board', { method: 'PATCH', headers, body: edit })).status).toBe(204)
    await until(
      async () =>
        (await cluster.segments.list('board')).segments.every(({ key, kind }) => kind === 'base' && key !== before.key),
      { interval: 50 },
    )
    expect((await served('board')) === structureOf(load14(merged(rooms.board, edit)))).toBe(true)

    expect((await call('board', { method: 'DELETE' })).status).toBe(204)
    await until(async () => !(await hasSamples()), { interval: 50 })
  },
)

test(
  'the release serves and saves a document with history, cannot fold it away, and deletes all of it',
  { timeout: INSTALL_TIME + 120_000 },
  async ({ cluster, root }) => {
    const [documents, backends] = [cluster.documents(ON), backendsOf(cluster)]
    const worker = cluster.worker(ON)
    await editorOf(documents).add('ann', 'one two')
    await editorOf(documents).remove('bob', 'one ')
    await cluster.untilDrained()
    await worker.close()

    const release = await cluster.spawn(undefined, {}, { root })
    const client = await cluster.join(release)
    expect(client.syncs).toEqual(['two'])
    client.type(' three')
    await release.untilPrinted(/A fold failed/)
    await cluster.untilStored('two three')
    await foldNow(backends)
    expect(storyOf(await keptOf(backends))).toEqual(['ann+one two', 'bob-one ', '(gap)+ three'])

    expect((await fetch(`${release.http}/api/v1/docs/room`, { method: 'DELETE' })).status).toBe(204)
    expect(await allKeys(cluster.store)).toEqual(['documents/room!/1.deleted'])
  },
)
