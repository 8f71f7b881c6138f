import { expect } from 'vitest'
import { collaboration, structureOf, withhold } from '../support/collaboration.js'
import { updateWith } from '../support/documents.js'
import { whiteboard } from '../support/large-documents.js'
import { load14, merged } from '../support/outlines.js'
import { INSTALL_TIME } from '../support/package.js'
import { seeded } from '../support/random.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { buildRelease } from './build.js'

test(
  'the release serves what the fold writes, folds it again, and deletes it',
  { timeout: INSTALL_TIME + 120_000 },
  async ({ cluster, folder }) => {
    const root = await buildRelease(folder)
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
